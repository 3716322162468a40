"""Searches and bounds. They are handed what trips cost, and know no objective by name."""

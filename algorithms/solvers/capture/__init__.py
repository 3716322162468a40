"""Winning the most people, who share themselves among all sites in proportion to their pull."""

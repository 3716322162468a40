"""Searches on a table of who covers whom, for goals that are no plain sum over the people."""

"""Given the sites: who goes where, and how far."""

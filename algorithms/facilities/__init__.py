"""The p-median problem: placing facilities so that the mean trip is shortest."""

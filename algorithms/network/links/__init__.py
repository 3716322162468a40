"""Links between facilities, for the least cost of building and travel."""

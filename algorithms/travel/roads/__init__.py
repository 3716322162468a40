"""Travel along a network of roads."""

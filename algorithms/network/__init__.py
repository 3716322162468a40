"""The network that is cheapest to build and travel."""

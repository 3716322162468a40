"""Density-equalising maps."""

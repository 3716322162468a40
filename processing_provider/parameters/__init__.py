"""Declaring parameters, and the groups that several algorithms share."""

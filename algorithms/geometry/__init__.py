"""Plane geometry: projections, polygons as arrays, and catchment cells."""

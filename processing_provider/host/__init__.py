"""Running the core safely inside QGIS, whatever is or is not installed."""

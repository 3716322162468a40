"""From QGIS layers to the plain inputs of the core."""

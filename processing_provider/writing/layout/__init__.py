"""The pack as a QGIS print layout."""

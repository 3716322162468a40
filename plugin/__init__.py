"""The life cycle in QGIS: loading, unloading, the menu and installing packages."""

"""Reading QGIS's layers, and writing results safely."""

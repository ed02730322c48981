"""The ctypes binding of libquadrat, which is all that the QGIS plugin and the GRASS modules carry."""

"""The ctypes binding to libquadrat, which the QGIS plugin and the GRASS modules carry with them.

Its modules are private: the hosts' own interfaces and the C ABI are the stable ones.
"""

"""Reading and writing raster maps in the current region."""

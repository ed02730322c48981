"""NumPy arrays and xarray DataArrays as rasters."""

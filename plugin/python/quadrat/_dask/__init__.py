"""Lazy arrays and frames, computed chunk by chunk on Dask's workers."""

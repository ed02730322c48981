"""Dask arrays give what NumPy arrays do, bit for bit."""

import dask.array
import numpy as np
import pytest
import xarray
from affine import Affine

import quadrat

RANDOM = np.random.default_rng(0)
CLASSES = RANDOM.integers(0, 400, (61, 72), "int16") // RANDOM.integers(1, 90, (61, 1), "int16")
HEIGHTS = np.where(CLASSES < 2, np.nan, CLASSES * 0.37 + np.arange(72))
GLOBE = {"units": "metres", "crs": "EPSG:4326", "transform": Affine(5, 0, -180, 0, -2.5, 80)}
CASES = {
    "square": (quadrat.richness, CLASSES, {"radius": 9, "nodata": 0}),
    "disks": (quadrat.richness, CLASSES, {"radius": [0, 2.5, 14], "shape": "disk", "min_valid": 0.7, "ignore": [1, 2]}),
    "beyond the raster": (quadrat.richness, CLASSES, {"radius": 500}),
    "masked": (quadrat.richness, np.ma.masked_less(CLASSES, 4), {"radius": 3}),
    "bins": (quadrat.richness, HEIGHTS, {"radius": 4, "bins": 17}),
    "bins of nothing": (quadrat.richness, HEIGHTS * np.nan, {"radius": 4, "bins": 17}),
    "widths": (quadrat.diversity, HEIGHTS, {"radius": 4, "bin_width": 7.5, "metric": ["majority", "simpson"]}),
    "census": (quadrat.diversity, CLASSES, {"radius": 5, "metric": "relative-richness", "ignore": 3}),
    "around the globe": (
        quadrat.diversity,
        CLASSES,
        {"radius": 9e5, "metric": "richness-density", "shape": "disk", **GLOBE},
    ),
    "on part of it": (quadrat.richness, CLASSES[:, :40], {"radius": 6e5, "shape": "disk", **GLOBE}),
    "a stack": (quadrat.richness, np.stack([CLASSES, CLASSES // 9]), {"radius": [1, 6]}),
}


@pytest.mark.filterwarnings("ignore:every cell is nodata")
@pytest.mark.parametrize("chunks", [(3, 5), (20, 31), (60, 1000)], ids=str)
@pytest.mark.parametrize(("function", "cells", "options"), CASES.values(), ids=CASES)
def test_any_chunks(function, cells, options, chunks):
    array = dask.array.from_array(cells, (1,) * (cells.ndim - 2) + chunks)
    lazy, expected = function(array, **options), function(cells, **options)
    assert (lazy.dtype, lazy.shape, lazy.chunks[-2:]) == (expected.dtype, expected.shape, array.chunks[-2:])
    result = lazy.compute()
    assert type(result) is type(expected)
    assert np.array_equal(np.ma.filled(result, 0), np.ma.filled(expected, 0), equal_nan=True)


def test_nothing_is_computed_until_it_is_asked_for():
    def unreadable(block):
        raise OSError("read")

    array = dask.array.zeros((50, 50), chunks=10).map_blocks(unreadable, meta=np.empty((0, 0)))
    lazy = quadrat.richness(xarray.DataArray(array, dims=("y", "x")), 3, bins=4)
    with pytest.raises(quadrat.QuadratError, match="radius must be"):
        quadrat.richness(array, -1)
    with pytest.raises(quadrat.QuadratError, match="compute_chunk_sizes"):
        quadrat.richness(array[array[:, 0] > 0], 1)
    with pytest.raises(OSError, match="read"):
        lazy.compute()


def test_calls_that_differ_share_no_task():
    array = dask.array.from_array(CLASSES, 30)
    results = dask.compute(*(quadrat.richness(array, 2, nodata=nodata) for nodata in (0, 1)))
    assert [np.array_equal(result == 0, nodata == CLASSES) for nodata, result in enumerate(results)] == [True, True]

"""`richness` and `diversity` on NumPy and xarray, against brute force and the command."""

import doctest
import os
import signal
import threading

import numpy as np
import pytest
import rioxarray
import xarray

import quadrat
from support import hosts

CELLS = np.random.default_rng(0).integers(1, 7, (23, 31))


def brute(cells, valid, radius, measure=len, shape="square", fill=0):
    rows, columns = np.indices(cells.shape)
    result = np.full(cells.shape, fill, float)
    for y, x in np.argwhere(valid):
        reach = np.hypot(rows - y, columns - x) if shape == "disk" else np.maximum(abs(rows - y), abs(columns - x))
        result[y, x] = measure(np.unique(cells[valid & (reach <= radius)], return_counts=True)[1])
    return result


def shannon(counts):
    return -(counts / counts.sum() * np.log(counts / counts.sum())).sum()


def unaligned(cells):
    return np.frombuffer(b" " + cells.tobytes(), cells.dtype, offset=1).reshape(cells.shape)


LAYOUTS = {
    "big-endian": lambda cells: cells.astype(">i4"),
    "big-endian floats": lambda cells: cells.astype(">f8"),
    "by columns": np.asfortranarray,
    "strided": lambda cells: cells.repeat(3, 0).repeat(2, 1)[::3, ::2],
    "backwards": lambda cells: cells[::-1, ::-1].copy()[::-1, ::-1],
    "half floats": lambda cells: cells.astype("float16"),
    "unsigned": lambda cells: cells.astype("uint64"),
    "unaligned and read-only": unaligned,
    "lists": np.ndarray.tolist,
}


@pytest.mark.parametrize("layout", LAYOUTS.values(), ids=LAYOUTS)
@pytest.mark.parametrize("shape", ["square", "disk"])
def test_any_layout(layout, shape):
    result = quadrat.richness(layout(CELLS), radius=np.int8(2), shape=shape, nodata=np.uint8(3))
    assert (type(result), result.dtype) == (np.ndarray, np.uint8)
    assert np.array_equal(result, brute(CELLS, CELLS != 3, 2, shape=shape))


@pytest.mark.quick
def test_masks_nans_and_booleans():
    valid = CELLS > 2
    masked = quadrat.richness(np.ma.masked_array(CELLS, ~valid), 1)
    assert np.array_equal(masked.mask, ~valid)
    assert np.array_equal(masked.filled(), brute(CELLS, valid, 1))
    assert np.array_equal(quadrat.richness(np.where(valid, CELLS, np.nan), 1, nodata=np.nan), masked.filled())
    assert not quadrat.richness(np.ma.masked_array(CELLS, ~valid), 1, fill_nodata=True).mask.any()
    assert np.array_equal(quadrat.richness(valid, 1), brute(valid, CELLS > 0, 1))
    index = quadrat.diversity(np.ma.masked_array(CELLS, ~valid), 3)
    assert np.allclose(index.filled(), brute(CELLS, valid, 3, shannon, fill=np.nan), equal_nan=True, atol=1e-6)


def test_lists_add_a_first_axis_and_stacks_keep_theirs():
    bands = quadrat.diversity(CELLS, np.array([1, 4]), ("shannon", "richness"), ignore={5, 6})
    expected = [brute(CELLS, CELLS < 5, radius, own, fill=np.nan) for radius in (1, 4) for own in (shannon, len)]
    assert np.allclose(bands, expected, equal_nan=True, atol=1e-6)
    assert quadrat.richness(CELLS, [1]).shape == (1, *CELLS.shape)
    stack = quadrat.richness(np.stack([CELLS, CELLS // 3, CELLS // 2]), [1, 2])
    assert np.array_equal(stack[1, 2], brute(CELLS // 2, CELLS > 0, 2))


def test_a_small_budget_changes_nothing():
    wide = np.random.default_rng(1).integers(0, 900, (70, 40_000), "uint16")
    assert np.array_equal(quadrat.richness(wide, [3, 20], memory=2), quadrat.richness(wide, [3, 20]))


def test_bins_over_a_given_range():
    assert np.array_equal(quadrat.richness(CELLS, 1, bins=2, bin_range=(2, 8)), quadrat.richness(CELLS >= 5, 1))


@pytest.mark.parametrize(
    ("array", "options", "words"),
    [
        (CELLS, {"radius": -1}, "radius must be a finite number"),
        (CELLS, {"radius": 1, "shape": "circle"}, "`square` or `disk`"),
        (CELLS, {"radius": 1, "units": "metres"}, "has no CRS"),
        (CELLS, {"radius": 1, "units": "metres", "crs": "nowhere"}, "cannot read the CRS"),
        (CELLS, {"radius": 1, "bin_range": (0, 1)}, "bin_range must be"),
        (CELLS, {"radius": 1, "threads": -1}, "threads must be"),
        (CELLS[0], {"radius": 1}, "rows and columns"),
        (CELLS[:0], {"radius": 1}, "31 x 0 cells"),
        (CELLS.astype(complex), {"radius": 1}, "holds complex128"),
        (CELLS.astype(str), {"radius": 1}, "convert it"),
        (xarray.Dataset({"cover": (("y", "x"), CELLS)}), {"radius": 1}, "choose one of its variables"),
    ],
)
def test_refusals(array, options, words):
    with pytest.raises(quadrat.QuadratError, match=words):
        quadrat.richness(array, **options)


def test_a_warning_comes_once_and_blames_the_caller():
    with pytest.warns(quadrat.QuadratWarning) as caught:
        quadrat.richness((CELLS / 4).astype("float32"), 1, nodata=1e300)
    assert [warning.filename for warning in caught] == [__file__] * 2
    assert "use bins or bin_width" in str(caught[1].message)


def test_ctrl_c_ends_the_call_and_its_threads():
    slow = np.random.default_rng(0).integers(0, 60_000, (4000, 4000), "uint16")
    before = set(os.listdir("/proc/self/task"))
    timer = threading.Timer(0.3, os.kill, [os.getpid(), signal.SIGINT])
    timer.start()
    with pytest.raises(KeyboardInterrupt):
        quadrat.diversity(slow, 900, shape="disk")
    timer.join()
    assert set(os.listdir("/proc/self/task")) <= before | {str(timer.native_id)}


def test_the_examples_in_the_docstrings():
    outcome = doctest.testmod(quadrat._windows)
    assert (outcome.failed, outcome.attempted) == (0, 2)


def saved(path, crs, x, y):
    array = xarray.DataArray(CELLS.astype("uint8"), {"y": y(np.arange(23)), "x": x(np.arange(31))}, ("y", "x"))
    array.rio.write_crs(crs).rio.write_nodata(3).rio.to_raster(path)
    return path


GRIDS = {
    "feet": ("EPSG:2264", lambda x: 2e6 + 98.425 * x, lambda y: 7e5 - 49.2125 * y, 90),
    "degrees": ("EPSG:4326", lambda x: 20 + 0.1 * x, lambda y: 62 - 0.1 * y, 25_000),
}


@pytest.mark.parametrize("masked", [False, True])
@pytest.mark.parametrize("grid", GRIDS.values(), ids=GRIDS)
def test_a_file_through_xarray_is_the_commands_result(grid, masked, tmp_path):
    path, metrics = saved(tmp_path / "in.tif", *grid[:3]), ["shannon", "richness-density"]
    cover = rioxarray.open_rasterio(path, masked=masked)
    quadrat.diversity(cover, grid[3], metrics, "disk", units="metres").rio.to_raster(tmp_path / "ours.tif")
    options = "--radius", grid[3], "--units", "metres", "--shape", "disk", "--metric", ",".join(metrics)
    hosts.quadrat("diversity", path, tmp_path / "theirs.tif", *options)
    ours, theirs = (rioxarray.open_rasterio(tmp_path / name) for name in ("ours.tif", "theirs.tif"))
    assert np.array_equal(ours, theirs, equal_nan=True)
    assert (ours.rio.crs, ours.attrs["long_name"]) == (cover.rio.crs, tuple(metrics))
    assert ours.rio.transform().almost_equals(cover.rio.transform())
    assert np.isnan(ours.rio.nodata)


def test_an_xarray_keeps_its_axes_coordinates_crs_and_nodata(tmp_path):
    cover = rioxarray.open_rasterio(saved(tmp_path / "in.tif", *GRIDS["feet"][:3]))
    for array in (cover, cover.squeeze(), cover.transpose("x", "band", "y")):
        result = quadrat.richness(array, 2)
        assert (result.dims, result.name, result.rio.crs, result.rio.nodata) == (
            array.dims,
            "richness",
            cover.rio.crs,
            0,
        )
        assert result.coords.equals(array.coords)
        assert np.array_equal(result.squeeze().transpose("y", "x"), brute(CELLS, CELLS != 3, 2))
    dates = xarray.concat([cover, cover], "band")
    assert quadrat.richness(dates, [1, 2]).sizes == {"measure": 2, "band": 2, "y": 23, "x": 31}
    assert quadrat.richness(cover.squeeze(), [1, 2]).sel(band="richness_r2").shape == CELLS.shape


def test_a_thinned_xarray_is_measured_by_its_coordinates(tmp_path):
    thinned = rioxarray.open_rasterio(saved(tmp_path / "in.tif", *GRIDS["feet"][:3]))[0, ::2]
    assert np.array_equal(quadrat.richness(thinned, 200, units="map"), brute(CELLS[::2], CELLS[::2] != 3, 2))

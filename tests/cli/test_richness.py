"""`quadrat richness` on input that it should accept."""

import json
import os
import pty
import subprocess

import numpy as np
import pytest
from osgeo import gdal

from support.awkward import CELLS, MAKERS, VALID
from support.hosts import quadrat
from support.paths import COMMAND
from support.rasters import describe, patches, read, richness, write


@pytest.fixture
def source(tmp_path):
    return write(tmp_path / "in.tif", CELLS * VALID, nodata=0)


@pytest.fixture
def out(tmp_path):
    return tmp_path / "résultat 1.tif"


@pytest.mark.parametrize("kind", MAKERS)
def test_rasters_as_people_store_them(kind, tmp_path, out):
    path, cells, valid = MAKERS[kind](tmp_path)
    assert "SIGNEDBYTE" not in quadrat("richness", path, out, "--radius", 4, "--shape", "disk").stderr
    assert np.array_equal(read(out), richness(cells, 4, "disk", valid))
    before, after = describe(path), describe(out)
    assert [after.get(key) for key in ("geoTransform", "gcps")] == [before.get(key) for key in ("geoTransform", "gcps")]
    crs = [gdal.Open(str(file)).GetSpatialRef() for file in (path, out)]
    assert crs == [None, None] or (crs[0].IsSame(crs[1]) and len({one.GetCoordinateEpoch() for one in crs}) == 1)


@pytest.mark.parametrize("radius", [0, 1, 2.5, 100, 1e15])
@pytest.mark.quick
def test_radii_from_zero_to_absurd(radius, source, out):
    quadrat("richness", source, out, "--radius", radius, "--memory", 1)
    assert np.array_equal(read(out), richness(CELLS, min(radius, 100), "square", VALID))


def test_the_default_output_is_tiled_deflate_with_nodata_zero(source, out):
    quadrat("richness", source, out, "--radius", 1)
    info = describe(out)
    band = [info["bands"][0][key] for key in ("type", "block", "noDataValue", "description")]
    assert band == ["Byte", [256, 256], 0, "richness"]
    assert info["metadata"]["IMAGE_STRUCTURE"]["COMPRESSION"] == "DEFLATE"
    assert set(out.parent.iterdir()) == {source, out}


def test_creation_options_replace_the_defaults(source, out):
    quadrat("richness", source, out, "--radius", 1, "--co", "compress=NONE", "--co", "TILED=NO")
    assert "COMPRESSION" not in describe(out)["metadata"]["IMAGE_STRUCTURE"]
    assert describe(out)["bands"][0]["block"][0] == CELLS.shape[1]


def test_filling_nodata_leaves_no_nodata(source, out):
    quadrat("richness", source, out, "--radius", 2, "--fill-nodata")
    assert np.array_equal(read(out), richness(CELLS, 2, "square", VALID, fill=True))
    assert read(out).min() == 0
    assert "noDataValue" not in describe(out)["bands"][0]


def test_a_band_and_a_nodata_value_of_the_users(tmp_path, out):
    cells = patches(dtype="int16", seed=3) - 6
    path = write(tmp_path / "in.tif", CELLS.astype("int16"), cells, nodata=1)
    quadrat("richness", path, out, "--radius", 2, "--band", 2, "--nodata", -3)
    assert np.array_equal(read(out), richness(cells, 2, valid=cells != -3))
    quadrat("richness", path, out, "--radius", 2, "--band", 2, "--nodata", "none", "--overwrite")
    assert np.array_equal(read(out), richness(cells, 2))


@pytest.mark.parametrize("shape", ["square", "disk"])
@pytest.mark.parametrize("transform", [(0, 10, 0, 0, 0, -25), (0, 8, 15, 0, 6, -20)], ids=["oblong", "rotated"])
def test_map_units(shape, transform, tmp_path, out):
    path = write(tmp_path / "in.tif", CELLS, transform=transform)
    quadrat("richness", path, out, "--radius", 75, "--units", "map", "--shape", shape)
    assert np.array_equal(read(out), richness(CELLS, 75, shape, steps=(10, 25)))


def test_floats_warn_until_they_are_binned(tmp_path, out):
    heights = np.random.default_rng(0).normal(size=CELLS.shape).cumsum(axis=1).astype("float32")
    path, exact = write(tmp_path / "in.tif", heights), heights.astype(float)
    edges = np.histogram_bin_edges(exact, 7)
    cases = [([], heights), (["--bins", 7], np.digitize(exact, edges[1:-1])), (["--bin-width", 2.5], exact // 2.5)]
    for options, classes in cases:
        said = quadrat("richness", path, out, "--radius", 3, "--overwrite", *options).stderr
        assert np.array_equal(read(out), richness(classes, 3))
        assert ("--bins K" in said and "--bin-width W" in said) == (not options)


@pytest.mark.parametrize("extension", ["img", "gpkg", "nc", "asc", "png", "bil", "TIFF"])
def test_the_format_follows_the_extension(extension, source, tmp_path):
    out = tmp_path / f"out.{extension}"
    quadrat("richness", source, out, "--radius", 3)
    assert np.array_equal(read(out), richness(CELLS, 3, valid=VALID))
    assert describe(out)["geoTransform"] == describe(source)["geoTransform"]
    assert (describe(out)["driverShortName"] == "GTiff") == (extension == "TIFF")


def test_threads_and_memory_change_nothing(tmp_path, out):
    path = write(tmp_path / "in.tif", patches((900, 5000), 300, "uint16"))
    results = []
    for threads, memory in ((1, 512), (5, 512), (2, 2)):
        options = ["--threads", threads, "--memory", memory, "--overwrite", "-v"]
        log = quadrat("richness", path, out, "--radius", 30, "--shape", "disk", *options).stderr
        assert ("columns 0..5000" in log) == (memory == 512)
        results.append(read(out))
    assert np.array_equal(results[0], results[1])
    assert np.array_equal(results[0], results[2])


def test_overwriting_drops_the_old_statistics_and_overviews(source, out):
    quadrat("richness", source, out, "--radius", 1)
    old = gdal.Open(str(out))
    old.GetRasterBand(1).ComputeStatistics(False)
    old.BuildOverviews("NEAREST", [2])
    del old
    assert len(list(out.parent.iterdir())) == 4
    quadrat("richness", source, out, "--radius", 5, "--overwrite")
    assert set(out.parent.iterdir()) == {source, out}


def test_the_json_report_and_quiet(source, out):
    report = json.loads(quadrat("richness", source, out, "--radius", 2, "--json").stdout)
    assert (report["minimum"], report["maximum"]) == (read(out)[VALID].min(), read(out).max())
    assert (report["output"]["path"], report["radius_cells"], report["warnings"]) == (str(out), [2, 2], [])
    done = quadrat("richness", source, out, "--radius", 2, "--overwrite", "--quiet")
    assert done.stdout + done.stderr == ""


def test_the_progress_bar_shows_on_a_terminal_only(source, out):
    assert quadrat("richness", source, out, "--radius", 2).stderr == ""
    ours, theirs = pty.openpty()
    command = [COMMAND, "richness", source, out, "--radius", "2", "--overwrite"]
    subprocess.run(command, stderr=theirs, stdout=theirs, env=os.environ | {"TERM": "xterm"}, check=True)
    assert b"% " in os.read(ours, 1 << 16)

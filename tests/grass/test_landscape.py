"""r.quadrat.landscape in real GRASS, against r.clump and the command."""

import numpy as np
import pytest
from osgeo import ogr

from support import rasters, vectors
from support.grass_vectors import said
from support.hosts import Grass
from support.landscapes import CELLS, NAMES, SITES, ZONES, assert_same_metrics, measured, parsed

MODULE = "r.quadrat.landscape"


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("files")
    return {
        "cover": rasters.write(folder / "cover.tif", CELLS, nodata=0),
        "zones": vectors.write(folder / "zones.gpkg", ZONES[:3], 32612, label=(ogr.OFTString, NAMES[:3])),
        "sites": vectors.numbered(folder / "sites.gpkg", SITES, epsg=32612),
    }


@pytest.fixture(scope="module")
def location(files, tmp_path_factory):
    grass = Grass(tmp_path_factory.mktemp("landscape"), "EPSG:32612")
    grass.load(files["cover"], "cover")
    for name in ("zones", "sites"):
        grass("v.in.ogr", input=files[name], output=name)
    return grass


@pytest.fixture
def grass(location):
    location("g.region", raster="cover")
    return location


def ours(grass, **options):
    return parsed(grass(MODULE, "--overwrite", **{"input": "cover"} | options).stdout.splitlines())


@pytest.mark.parametrize("neighbours", [4, 8])
def test_the_patches_are_those_of_r_clump(neighbours, grass, tmp_path):
    noise = np.random.default_rng(0).integers(0, 3, (150, 170)).astype("uint8")
    grass.load(rasters.write(tmp_path / "noise.tif", noise, nodata=0), "noise")
    rows = ours(grass, input="noise", level="patch", neighbours=neighbours, patches="pid", memory=1)
    grass("r.clump", "--overwrite", *["-d"] * (neighbours == 8), input="noise", output="clumps")
    numbers, clumps = grass.read("pid"), grass.read("clumps")
    pairs = np.unique(np.column_stack([numbers.ravel(), clumps.ravel()]), axis=0)
    assert len(pairs) == len(np.unique(numbers)) == len(np.unique(clumps)) == len(rows) + 1
    assert [row["AREA"] for row in rows] == pytest.approx(0.09 * np.bincount(numbers[numbers > 0])[1:])


@pytest.mark.parametrize("level", ["landscape", "class", "patch"])
def test_the_tables_are_the_commands(level, grass, files):
    options = ["--level", level, "--metric", "all", "--edge-depth", 2]
    given = {"level": level, "metric": "all", "edge_depth": 2}
    assert_same_metrics(ours(grass, **given), measured(files["cover"], *options))
    expected = measured(files["cover"], *options, "--zones", files["zones"], "--zones-field", "label")
    rows = ours(grass, **given, zones="zones", zones_column="label")
    assert_same_metrics(rows, expected)
    assert [row["zone"] for row in rows] == [row["zone"] for row in expected]
    expected = measured(files["cover"], *options, "--sites", files["sites"], "--radius", "40,400")
    assert_same_metrics(ours(grass, **given, sites="sites", radius="40,400"), expected)


def test_the_region_and_the_mask_hold(grass, tmp_path):
    grass("g.region", n=3_999_700, w=500_300)
    grass("r.mask", raster="cover", maskcats="1 2 3")
    try:
        rows = ours(grass, level="class")
    finally:
        grass("r.mask", "-r")
    cut = rasters.write(tmp_path / "cut.tif", CELLS[10:, 10:], nodata=0)
    assert_same_metrics(rows, measured(cut, "--level", "class", "--ignore", 4))


def test_sites_that_are_areas_are_warned_of(grass, files):
    assert "has no points" in said(grass(MODULE, input="cover", sites="zones", radius=100))


def test_refusals_leave_no_file(grass, tmp_path):
    for options, expected in (
        ({"metric": "gyrate"}, "metric= lists 'gyrate'"),
        ({"metric": "pland"}, "set level= to class"),
        ({"patches": "cover"}, "is the input"),
    ):
        done = grass(MODULE, "--overwrite", input="cover", output=tmp_path / "out.csv", ok=False, **options)
        assert expected in said(done)
    assert not list(tmp_path.iterdir())

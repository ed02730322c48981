"""v.quadrat.districts, the script that chains our modules with GRASS's own."""

import os
import signal
import subprocess

import numpy as np
import pytest
import shapely
from osgeo import gdal
from shapely import box

from support import vectors
from support.grass_landscape import BEFORE, BOUNDS, DISTRICTS, class_areas, landscape, shannon
from support.grass_vectors import contents, load, records, said
from support.hosts import Grass
from support.rasters import describe, footprint, read

MODULE = "v.quadrat.districts"
USUAL = {"input": "districts", "raster": "before", "radius": 2, "output": "ours"}


@pytest.fixture(scope="module")
def grass(tmp_path_factory):
    return landscape(tmp_path_factory.mktemp("districts"))


def surroundings(grass):
    """The names of all maps and saved regions, and the current region."""
    return set(grass("g.list", type="all").stdout.split()), (grass.mapset / "WIND").read_text()


def window_shannon(cells, valid, window):
    """By counting each class under every shift of the window."""
    reach, codes = len(window) // 2, np.unique(cells[valid])
    padded = np.pad((cells == codes[:, None, None]) & valid, ((0, 0), (reach, reach), (reach, reach)))
    counts = sum(padded[:, y : y + cells.shape[0], x : x + cells.shape[1]].astype(int) for y, x in np.argwhere(window))
    shares = counts / np.maximum(counts.sum(0), 1)
    return np.where(valid, -(shares * np.log(np.where(shares > 0, shares, 1))).sum(0), np.nan)


def assert_right(row, district, areas, index, bounds):
    rows, columns = np.indices(index.shape) + 0.5
    step = (bounds[2] - bounds[0]) / index.shape[1]
    inside = index[shapely.contains_xy(district, bounds[0] + step * columns, bounds[3] - step * rows)]
    assert row["shannon"] == pytest.approx(shannon(areas.values()), rel=1e-5)
    assert row["window_average"] == pytest.approx(np.nanmean(inside), rel=1e-3)
    assert row["window_maximum"] == pytest.approx(np.nanmax(inside), rel=1e-6)


def test_generated_districts_equal_numpy_and_exactextract(grass, tmp_path):
    maps, region = surroundings(grass)
    options = USUAL | {"radius": 90, "units": "metres", "shape": "disk", "ignore": 5, "shannon": "mix@PERMANENT"}
    assert "WARNING" not in said(grass(MODULE, "--overwrite", **options))
    assert surroundings(grass) == (maps | {"ours", "mix"}, region)
    cells = np.where(BEFORE == 5, 0, BEFORE)
    index, rows = window_shannon(cells, cells > 0, footprint(3, "disk")), records(grass, "ours")
    grass("r.out.gdal", "-c", input="mix", output=tmp_path / "mix.tif")
    np.testing.assert_allclose(read(tmp_path / "mix.tif"), index, atol=1e-6)
    for row, district, areas in zip(rows, DISTRICTS, class_areas(DISTRICTS, cells)):
        assert_right(row, district, areas, index, BOUNDS)
    assert [row["code"] - 2**53 for row in rows] == list(range(1, len(DISTRICTS) + 1))
    assert MODULE in grass("r.info", "-h", map="mix").stdout
    assert MODULE in grass("v.info", "-h", map="ours").stdout
    assert grass("v.colors.out", map="ours").stdout


def test_districts_outside_the_region_get_nulls(grass):
    load(grass, "abroad", [box(0, 0, 1, 1)])
    assert "overlap" in said(grass(MODULE, "--overwrite", **USUAL | {"input": "abroad"}))
    assert [(row["richness"], row["window_average"]) for row in records(grass, "ours")] == [(0, None)]


def test_new_guinea(data, tmp_path):
    part, zones = tmp_path / "part.tif", data / "polygons/newguinea_ecoregions.gpkg"
    left, step, _, top, *_ = gdal.Translate(
        str(part), str(data / "landcover/newguinea_cci_2015.tif"), srcWin=(3600, 1300, 700, 700)
    ).GetGeoTransform()
    cells, bounds, grass = read(part), (left, top - 700 * step, left + 700 * step, top), Grass(tmp_path, part)
    nodata = int(describe(part)["bands"][0]["noDataValue"])
    grass.load(part, "before")
    polygons = [zone for zone in vectors.read(zones)[0] if zone.intersects(box(*bounds))]
    grass("v.in.ogr", "-o", "-r", input=zones, output="districts")
    grass(MODULE, **USUAL | {"radius": 900, "units": "metres"})
    index, rows = window_shannon(cells, cells != nodata, footprint(3, "square")), records(grass, "ours")
    rows = [row for row in rows if row["richness"]]
    assert len(rows) == len(polygons) > 2
    for row, district, areas in zip(rows, polygons, class_areas(polygons, cells, bounds, nodata)):
        assert_right(row, district, areas, index, bounds)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"radius": -1}, "radius= must be"),
        ({"input": "absent", "shannon": "mix"}, "<absent> not found"),
        ({"output": "districts"}, "<districts> is an input"),
        ({"shannon": "before"}, "<before> is an input"),
        ({"shannon": "a/b"}, "choose another shannon="),
    ],
)
def test_a_failure_leaves_nothing(options, message, grass):
    before = surroundings(grass), contents(grass)
    assert message in said(grass(MODULE, "--overwrite", ok=False, **USUAL | options))
    assert (surroundings(grass), contents(grass)) == before


def interrupted(grass, name, stage):
    """Runs the script, presses Ctrl-C when it has printed `stage`, and gives its status."""
    command = grass.command(MODULE, **USUAL | {"output": name, "shannon": name})
    env = grass.env | {"GRASS_MESSAGE_FORMAT": "gui"}
    with subprocess.Popen(command, env=env, stderr=subprocess.PIPE, text=True, start_new_session=True) as process:
        assert any(stage in line for line in process.stderr)
        os.killpg(process.pid, signal.SIGINT)
        assert "Traceback" not in process.stderr.read()
    return process.returncode


def test_ctrl_c_leaves_all_or_nothing(grass):
    maps, region = surroundings(grass)
    grass("g.region", res=0.05)
    assert interrupted(grass, "early", "GRASS_INFO_PERCENT") == 1
    grass("g.region", raster="before")
    assert surroundings(grass) == (maps, region)
    assert interrupted(grass, "late", "Areas are in") == 0
    assert surroundings(grass) == (maps | {"late"}, region)
    assert all(row["window_maximum"] for row in records(grass, "late"))

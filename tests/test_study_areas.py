"""A small layer against a large one, in the command: only what can matter is read, and the result is the same."""

import json

import numpy as np
import pytest
import shapely
from osgeo import gdal, ogr
from shapely import box

from support import vectors
from support.files import column, table, text
from support.hosts import quadrat

TILES, CIRCLES = vectors.study_area()
SHARED = vectors.shared_areas(TILES, CIRCLES)


@pytest.fixture(autouse=True)
def _layers(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    numbers = list(range(len(TILES)))
    kinds = [number % 3 for number in numbers]
    columns = {"tile": (ogr.OFTInteger, numbers), "use": (ogr.OFTInteger, kinds)}
    vectors.write(tmp_path / "tiles.gpkg", TILES, kind=ogr.wkbPolygon, **columns)
    vectors.write(tmp_path / "circles.gpkg", CIRCLES, kind=ogr.wkbPolygon, circle=(ogr.OFTInteger, [0, 1]))


def report(*arguments):
    return json.loads(quadrat(*arguments, "--json", "--overwrite").stdout)


def pieces(a, b, operation):
    """The tile, the circle and the area of each piece that has both, and the report."""
    found = report("overlay", a, b, "out.gpkg", "--op", operation)
    rows = [(row["tile"], row["circle"], shape.area) for shape, row in zip(*vectors.read("out.gpkg"))]
    return [row for row in rows if None not in row], found


def is_spared(counts):
    return counts.get("partial", False) and counts["features"] < 100


@pytest.mark.parametrize("extension", ["gpkg", "shp", "fgb", "geojson", "gdb"])
def test_an_intersection_in_either_order(extension):
    driver = "OpenFileGDB" if extension == "gdb" else None
    gdal.VectorTranslate(large := f"large.{extension}", "tiles.gpkg", format=driver)
    for layers, side in (((large, "circles.gpkg"), "a"), (("circles.gpkg", large), "b")):
        found, counts = pieces(*layers, "intersection")
        assert np.array(sorted(found)) == pytest.approx(np.array(SHARED), abs=0.01)
        # GDAL may not know the extent of GeoJSON without reading it.
        assert is_spared(counts[side]) or extension == "geojson"


def test_negative_ids_are_kept():
    gdal.VectorTranslate("below.gpkg", "tiles.gpkg", layerName="tiles")
    gdal.OpenEx("below.gpkg", gdal.OF_UPDATE).ExecuteSQL("UPDATE tiles SET fid = -10 - tile")
    assert is_spared(report("tabulate", "below.gpkg", "circles.gpkg", "out.csv")["a"])
    found = {int(next(iter(row.values()))) for row in table("out.csv")}
    assert found == {-10 - tile for tile, _, _ in SHARED}


@pytest.mark.parametrize("large_is_first", [True, False])
@pytest.mark.parametrize("moved", ["tiles", "circles"])
@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3035"])
def test_across_crss(crs, moved, large_is_first):
    gdal.VectorTranslate("moved.gpkg", f"{moved}.gpkg", dstSRS=crs)
    layers = ["moved.gpkg" if name == moved else f"{name}.gpkg" for name in ("tiles", "circles")]
    layers = layers if large_is_first else layers[::-1]
    found, counts = pieces(*layers, "intersection")
    assert counts["a" if large_is_first else "b"]["features"] < 200
    # A union reads everything.
    assert np.array(found) == pytest.approx(np.array(pieces(*layers, "union")[0]), rel=1e-4)


def test_longitudes_past_180_are_found(tmp_path):
    cells = [box(x, y, x + 1, y + 1) for x in range(170, 230) for y in range(40)]
    vectors.write(tmp_path / "east.gpkg", cells, 4326, tile=(ogr.OFTInteger, list(range(len(cells)))))
    vectors.write(tmp_path / "west.gpkg", [box(-150.5, 3.25, -149.5, 3.75)], 4326, circle=(ogr.OFTInteger, [0]))
    found, counts = pieces("west.gpkg", "east.gpkg", "intersection")
    assert (found, is_spared(counts["b"])) == ([(39 * 40 + 3, 0, 0.25), (40 * 40 + 3, 0, 0.25)], True)


def test_what_is_left_of_a_layer_needs_all_of_it():
    whole = report("overlay", "tiles.gpkg", "circles.gpkg", "out.gpkg", "--op", "difference")
    assert whole["area"] == pytest.approx(16e6 - shapely.area(CIRCLES).sum())
    assert is_spared(pieces("circles.gpkg", "tiles.gpkg", "identity")[1]["b"])


def test_a_layer_with_nothing_near(tmp_path):
    vectors.write(tmp_path / "far.gpkg", [box(0, 0, 1, 1)], circle=(ogr.OFTInteger, [0]))
    found, counts = pieces("far.gpkg", "tiles.gpkg", "intersection")
    assert (found, counts["b"]["features"]) == ([], 0)
    assert not any("has no features" in warning for warning in counts["warnings"])


def test_a_percentage_is_of_the_whole_class():
    assert is_spared(report("tabulate", "tiles.gpkg", "circles.gpkg", "out.csv")["a"])
    assert column("out.csv", "percent", float) == pytest.approx([area / 100 for *_, area in SHARED], abs=1e-4)
    report("tabulate", "tiles.gpkg", "circles.gpkg", "out.csv", "--a-field", "use")
    wholes = [1e4 * len(range(kind, len(TILES), 3)) for kind in range(3)]
    for row in table("out.csv"):
        assert float(row["percent"]) == pytest.approx(100 * float(row["area"]) / wholes[int(next(iter(row.values())))])


def test_zonal_and_apportion():
    assert is_spared(report("zonal", "circles.gpkg", "tiles.gpkg", "out.csv", "--field", "use")["b"])
    of_kind = [sum(area for tile, own, area in SHARED if own == circle and tile % 3 == 1) for circle in (0, 1)]
    assert column("out.csv", "share_1", float) == pytest.approx(of_kind / shapely.area(CIRCLES))
    assert is_spared(report("apportion", "tiles.gpkg", "circles.gpkg", "out.csv", "--count", "tile")["a"])
    sums = [sum(tile * area / 1e4 for tile, own, area in SHARED if own == circle) for circle in (0, 1)]
    assert column("out.csv", "tile", float) == pytest.approx(sums)
    # Each feature of the layer that is written again has a row.
    report("zonal", "tiles.gpkg", "circles.gpkg", "out.csv", "--field", "circle")
    assert len(table("out.csv")) == len(TILES)
    report("apportion", "circles.gpkg", "tiles.gpkg", "out.csv", "--count", "circle")
    assert len(table("out.csv")) == len(TILES)


def test_clip_and_join():
    clipped = report("overlay", "tiles.gpkg", "circles.gpkg", "out.gpkg", "--op", "clip")
    assert (clipped["area"], is_spared(clipped["a"])) == (pytest.approx(shapely.area(CIRCLES).sum()), True)
    assert is_spared(report("join", "circles.gpkg", "tiles.gpkg", "out.csv")["b"])
    largest = [max(area for _, own, area in SHARED if own == circle) for circle in (0, 1)]
    assert column("out.csv", "overlap_share", float) == pytest.approx(largest / shapely.area(CIRCLES))
    report("join", "tiles.gpkg", "circles.gpkg", "out.csv")
    assert len(table("out.csv")) == len(TILES)


def test_points_and_crossings(tmp_path):
    # The second is on a corner of four tiles, and gets the first of them.
    points = text(tmp_path / "points.csv", "x,y\n500050,5000150\n503900,5003900\n")
    assert is_spared(report("locate", points, "tiles.gpkg", "out.csv")["b"])
    assert column("out.csv", "tile", int) == [1, 38 * 40 + 38]
    for name, shapes in (("borders", TILES), ("rims", CIRCLES)):
        vectors.numbered(tmp_path / f"{name}.gpkg", shapely.boundary(shapes))
    found = report("crossings", "borders.gpkg", "rims.gpkg", "out.gpkg")
    meetings = shapely.intersection(shapely.boundary(TILES)[:, None], shapely.boundary(CIRCLES))
    assert (found["count"], is_spared(found["a"])) == (shapely.get_num_coordinates(meetings).sum(), True)


@pytest.mark.parametrize("extension", ["gpkg", "fgb"])
def test_a_point_deep_in_a_polygon_that_needs_repair(extension, tmp_path):
    vectors.numbered(tmp_path / "flawed.gpkg", [*TILES[:-1], vectors.around_twice(TILES[-1])], kind=ogr.wkbPolygon)
    gdal.VectorTranslate(large := f"large.{extension}", "flawed.gpkg")
    points = text(tmp_path / "points.csv", "x,y\n500050,5000150\n503950,5003950\n")
    found = report("locate", points, large, "out.csv")
    assert (found["points"]["located"], found["b"]["features"]) == (2, 2)

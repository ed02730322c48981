"""Lines in `quadrat overlay` and `quadrat tabulate`, and `quadrat crossings`, against GEOS."""

import csv
import json

import numpy as np
import pyproj
import pytest
import shapely
from osgeo import ogr

from support import rasters
from support.hosts import quadrat
from support.vectors import numbered, read, write

SQUARES = [shapely.box(0, 0, 4, 4), shapely.box(4, 0, 8, 4)]


def report(*arguments):
    return json.loads(quadrat(*arguments, "--json", "--overwrite").stdout)


def pieces(path):
    geometries, rows = read(path)
    return {(row["a"], row.get("b")): geometry for row, geometry in zip(rows, geometries)}


def table(path):
    with path.open(newline="") as file:
        return list(csv.reader(file))


def assert_lengths_of_geos(folder, lines, polygons, tolerance):
    inputs = numbered(folder / "a.gpkg", lines), numbered(folder / "b.gpkg", polygons)
    summary = report("overlay", *inputs, folder / "out.gpkg", "--op", "identity")
    left, right = shapely.STRtree(polygons).query(lines, predicate="intersects")
    expected = dict(
        zip(zip(left.tolist(), right.tolist()), shapely.length(shapely.intersection(lines[left], polygons[right])))
    )
    for number, line in enumerate(lines):
        for polygon in polygons[right[left == number]]:
            line = line.difference(polygon)
        expected[number, None] = shapely.unary_union(line).length
    found = pieces(folder / "out.gpkg")
    assert {geometry.geom_type for geometry in found.values()} == {"MultiLineString"}
    for pair in found.keys() | expected.keys():
        assert found.get(pair, shapely.Point()).length == pytest.approx(expected.get(pair, 0), abs=tolerance), pair
    assert summary["length"] == pytest.approx(sum(expected.values()))

    report("tabulate", *inputs, folder / "out.csv", "--a-field", "a", "--b-field", "b")
    header, *rows = table(folder / "out.csv")
    assert header == ["a", "b", "length", "percent"]
    shared = {pair: geometry.length for pair, geometry in found.items() if pair[1] is not None}
    assert {(int(a), int(b)): float(length) for a, b, length, _ in rows} == pytest.approx(shared, abs=tolerance)
    wholes = [shapely.unary_union(line).length for line in lines]
    assert all(float(row[3]) == pytest.approx(100 * float(row[2]) / wholes[int(row[0])]) for row in rows)


def crossings(folder, a, b):
    """For each pair that meets: our points, GEOS's points, and its two lines."""
    report("crossings", numbered(folder / "a.gpkg", a), numbered(folder / "b.gpkg", b), folder / "out.gpkg")
    found = {}
    for point, row in zip(*read(folder / "out.gpkg")):
        found.setdefault((row["a"], row["b"]), []).append(point)
    pairs = shapely.STRtree(b).query(a, predicate="intersects").T.tolist()
    assert len(found) > 10
    assert found.keys() <= set(map(tuple, pairs))
    for left, right in pairs:
        parts = shapely.get_parts(a[left].intersection(b[right]))
        yield found.get((left, right), []), parts[shapely.get_type_id(parts) == 0], (a[left], b[right])


def walks(random, count, steps=30):
    return shapely.linestrings(100 * random.random((count, 1, 2)) + random.normal(0, 4, (count, steps, 2)).cumsum(1))


def staircases(random, count):
    """Lines along a lattice, which retrace themselves and each other."""
    moves = random.integers(-3, 4, (count, 12, 1)) * np.tile(np.eye(2), (6, 1))
    return shapely.linestrings(random.integers(0, 12, (count, 1, 2)) + moves.cumsum(1))


@pytest.mark.parametrize("seed", range(3))
def test_wandering_lines_in_polygons_that_overlap(seed, tmp_path):
    random = np.random.default_rng(seed)
    rings = shapely.buffer(walks(random, 25, 6), 3, quad_segs=2)
    assert_lengths_of_geos(tmp_path, walks(random, 60), rings, 1e-6)


def test_lines_that_all_cross_each_other(tmp_path):
    random = np.random.default_rng(0)
    lines = shapely.linestrings(np.linspace((0, 0), (100, 100), 6) + random.normal(0, 6, (200, 6, 2)))
    discs = shapely.buffer(shapely.points(100 * random.random((12, 2))), 20, quad_segs=2)
    assert_lengths_of_geos(tmp_path, lines, discs, 1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_lines_along_borders(seed, tmp_path):
    random = np.random.default_rng(seed)
    corners = random.integers(0, 12, (20, 2))
    boxes = shapely.box(*corners.T, *(corners + random.integers(1, 5, (20, 2))).T)
    assert_lengths_of_geos(tmp_path, staircases(random, 60), boxes, 1e-9)


@pytest.mark.parametrize("kind", [walks, staircases])
def test_crossings(kind, tmp_path):
    random = np.random.default_rng(0)
    for ours, theirs, _ in crossings(tmp_path, kind(random, 80), kind(random, 80)):
        assert len(ours) == len(theirs)
        assert not ours or shapely.MultiPoint(ours).hausdorff_distance(shapely.MultiPoint(theirs)) < 1e-9


def real(path, count):
    geometries = read(path)[0]
    return geometries[shapely.is_valid(geometries)][:count]


def test_the_edges_of_alaskas_forests_in_its_tundra(data, tmp_path):
    trees, tundra = (real(data / f"polygons/alaska_vmap0_{name}.shp", 400) for name in ("trees", "tundra"))
    # Where the layers share a border, the last digit decides which side an edge is on.
    edges = shapely.transform(shapely.boundary(trees), lambda xy: xy + 1234.5)
    assert_lengths_of_geos(tmp_path, edges, tundra, 0.01)


def test_the_crossings_of_two_editions_of_county_borders(data, tmp_path):
    a, b = (read(data / f"polygons/us_counties_{year}_500k.gpkg")[0] for year in (2010, 2016))
    a, b = (shapely.boundary(layer[shapely.intersects(layer, shapely.box(-92, 36, -86, 40))]) for layer in (a, b))
    # Many edges differ in their last digit. GEOS takes some of those for shared, though they only meet.
    for ours, theirs, lines in crossings(tmp_path, a, b):
        assert all(point.distance(line) < 1e-13 for point in ours for line in lines)
        assert all(point.distance(shapely.MultiPoint(ours)) < 1e-6 for point in theirs)


def test_lengths_on_longitude_and_latitude_are_metres_along_the_edges(tmp_path):
    lines = shapely.linestrings(
        [[(0, 0), (0, 90)], [(-180, 0), (180, 0)], [(-170, -80), (150, 89.9)], [(7, 45), (7.9, 45.6)]]
    )
    inputs = (
        numbered(tmp_path / "a.gpkg", lines, epsg=4326),
        numbered(tmp_path / "b.gpkg", [shapely.box(-180, -90, 180, 90)], epsg=4326),
    )
    assert report("tabulate", *inputs, tmp_path / "out.csv")["length_unit"] == "metre on the ellipsoid"
    geodesic = pyproj.Geod(ellps="WGS84").geometry_length
    lengths = [float(row[2]) for row in table(tmp_path / "out.csv")[1:]]
    assert lengths == pytest.approx([geodesic(shapely.segmentize(line, 0.002)) for line in lines], rel=1e-9)
    assert lengths[3] == pytest.approx(geodesic(lines[3]), rel=3e-5)


@pytest.mark.parametrize("suffix", [".gpkg", ".shp", ".geojson", ".fgb"])
def test_a_layer_of_no_type_with_curves_heights_and_strays(suffix, tmp_path):
    features = [
        "POINT (1 1)",
        "LINESTRING Z (1 1 5, 6 1 5)",
        "CIRCULARSTRING (1 2, 2 3, 3 2)",
        None,
        "LINESTRING (1 1, 1 1)",
    ]
    inputs = numbered(tmp_path / "a.gpkg", features), numbered(tmp_path / "b.gpkg", SQUARES)
    summary = report("overlay", *inputs, tmp_path / f"out{suffix}", "--op", "intersection")
    lengths = {pair: geometry.length for pair, geometry in pieces(tmp_path / f"out{suffix}").items()}
    assert lengths == pytest.approx({(1, 0): 3, (1, 1): 2, (2, 0): np.pi}, rel=1e-3)
    assert (summary["a"], summary["length_unit"]) == ({"features": 5, "without_lines": 3}, "metre")
    assert [words in " ".join(summary["warnings"]) for words in ("without a line", "with points", "Z or M")] == [
        True
    ] * 3


def test_a_layer_with_a_polygon_among_its_lines_is_polygons(tmp_path):
    inputs = (
        numbered(tmp_path / "a.gpkg", ["LINESTRING (1 1, 2 2)", SQUARES[0]]),
        numbered(tmp_path / "b.gpkg", SQUARES),
    )
    assert report("tabulate", *inputs, tmp_path / "out.csv")["area"] == 16


def test_an_index_a_matrix_and_a_page(tmp_path):
    roads = write(
        tmp_path / "roads.gpkg", ["LINESTRING (-2 1, 6 1)"], kind=ogr.wkbLineString, road=(ogr.OFTString, ["=A1"])
    )
    quadrat("index", numbered(tmp_path / "b.gpkg", SQUARES), tmp_path / "b.qdx")
    options = "--a-field", "road", "--b-field", "b", "--wide", "--report", tmp_path / "out.html"
    quadrat("tabulate", roads, tmp_path / "b.qdx", tmp_path / "out.csv", *options)
    assert table(tmp_path / "out.csv") == [["a", "0", "1"], ["'=A1", "4.0", "2.0"]]
    page = (tmp_path / "out.html").read_text()
    assert "Length by class pair" in page
    assert "Unit: metre." in page
    quadrat("overlay", roads, tmp_path / "b.qdx", tmp_path / "out.gpkg", "--op", "difference")
    assert [(piece.wkt, row) for piece, row in zip(*read(tmp_path / "out.gpkg"))] == [
        ("MULTILINESTRING ((-2 1, 0 1))", {"road": "=A1"})
    ]


def test_crossings_of_layers_in_two_crss_and_of_layers_apart(tmp_path):
    a = numbered(tmp_path / "a.gpkg", ["LINESTRING (400000 5000000, 600000 5000000)"])
    b = numbered(tmp_path / "b.gpkg", ["LINESTRING (15 40, 15 50)"], epsg=4326)
    assert report("crossings", a, b, tmp_path / "out.gpkg")["warnings"] == []
    assert read(tmp_path / "out.gpkg")[0][0].distance(shapely.Point(500_000, 5_000_000)) < 1e-3
    far = numbered(tmp_path / "far.gpkg", ["LINESTRING (0 0, 1 1)"])
    assert "check that the layers overlap" in report("crossings", a, far, tmp_path / "out.gpkg")["warnings"][0]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("overlay lines.gpkg areas.gpkg out.gpkg --op union", "choose intersection, difference, identity or clip"),
        ("overlay lines.gpkg areas.gpkg out.gpkg --op difference --min-area 1", "leave out --min-area"),
        ("overlay areas.gpkg lines.gpkg out.gpkg --op difference", "give a polygon layer"),
        ("tabulate lines.gpkg cover.tif out.csv", "turn the raster 'cover.tif' into polygons"),
        ("zonal lines.gpkg cover.tif out.csv", "give a polygon layer"),
        ("crossings lines.gpkg areas.gpkg out.gpkg", "give a line layer"),
        ("crossings lines.gpkg lines.gpkg out.txt", "end its name in .gpkg"),
        ("crossings lines.gpkg huge.gpkg out.gpkg", "feature 1 in layer B has the coordinate 1e200"),
    ],
)
def test_refusals(arguments, words, refused, tmp_path):
    numbered(tmp_path / "lines.gpkg", ["LINESTRING (0 0, 1 1)"], kind=ogr.wkbLineString)
    numbered(tmp_path / "huge.gpkg", ["LINESTRING (0 0, 1e200 1)"])
    numbered(tmp_path / "areas.gpkg", SQUARES, kind=ogr.wkbPolygon)
    rasters.write(tmp_path / "cover.tif", np.ones((4, 4), "uint8"))
    assert words in refused(*arguments.split(), cwd=tmp_path)

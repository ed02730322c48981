"""`quadrat dissolve`, `flatten` and `join`, `overlay --op clip` and `--sliver-area`, against GEOS."""

import csv
import json

import numpy as np
import pytest
import shapely
from osgeo import gdal, ogr
from shapely import LineString, box

from support.hosts import quadrat, refusal
from support.vectors import BOW_TIE, assert_same_ground, field_types, numbered, read, repaired, stacks_by_geos, write

CIRCLES = shapely.buffer(shapely.points(np.random.default_rng(0).uniform(0, 30, (25, 2))), 6, quad_segs=3)
SPECIES = [("fox", "owl", "elk", None)[number % 4] for number in range(len(CIRCLES))]


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def ranges(tmp_path):
    years = [None if number == 0 else 2000 - number % 7 for number in range(len(CIRCLES))]
    columns = {"species": (ogr.OFTString, SPECIES), "year": (ogr.OFTInteger, years)}
    return write(tmp_path / "ranges.gpkg", CIRCLES, number=(ogr.OFTInteger, range(len(CIRCLES))), **columns)


def result(tool, *arguments):
    """The geometries, the rows and the report. Options follow the inputs."""
    inputs = [argument for argument in arguments if hasattr(argument, "suffix")]
    done = quadrat(tool, *inputs, "out.gpkg", *arguments[len(inputs) :], "--json", "--overwrite")
    geometries, rows = read("out.gpkg")
    assert shapely.is_valid(geometries).all()
    return geometries, rows, json.loads(done.stdout)


def test_dissolve_by_a_field_with_null_as_a_group(ranges):
    geometries, rows, _ = result("dissolve", ranges, "--by", "SPECIES", "--sum", "number")
    assert [row["species"] for row in rows] == [None, "elk", "fox", "owl"]
    for geometry, row in zip(geometries, rows):
        own = [number for number, species in enumerate(SPECIES) if species == row["species"]]
        assert row == {"species": row["species"], "number": sum(own), "count": len(own)}
        assert_same_ground(geometry, shapely.union_all(CIRCLES[own]))
    (everything,), rows, report = result("dissolve", ranges)
    assert_same_ground(everything, shapely.union_all(CIRCLES))
    assert (rows, report["area"]) == ([{"count": 25}], pytest.approx(everything.area))


def test_the_keys_keep_their_types_and_the_sums_their_digits(tmp_path):
    columns = {
        "day": (ogr.OFTDate, ["2020-02-29"] * 4 + ["2019-01-01"]),
        "word": (ogr.OFTString, ["", "", None, None, ""]),
        "wide": (ogr.OFTInteger64, [2**60, 1, None, None, -5]),
        "huge": (ogr.OFTInteger64, [2**62, 2**62, 2**62, 0, 0]),
        "real": (ogr.OFTReal, [0.5, None, None, None, 2]),
        "count": (ogr.OFTInteger, [1, 2, 3, 4, 5]),
    }
    layer = write(tmp_path / "in.gpkg", [box(x, 0, x + 1, 1) for x in range(5)], **columns)
    _, rows, _ = result("dissolve", layer, "--by", "day,word", "--sum", "wide,huge,real,count")
    assert [tuple(row.values()) for row in rows] == [
        ("2019/01/01", "", -5, 0, 2, 5, 1),
        ("2020/02/29", None, None, 2.0**62, None, 7, 2),
        ("2020/02/29", "", 2**60 + 1, 2.0**63, 0.5, 3, 2),
    ]
    kinds = {name: kind for name, (kind, _) in field_types("out.gpkg").items()}
    assert kinds == {name: kind for name, (kind, _) in columns.items()} | {
        "huge": ogr.OFTReal,
        "count": ogr.OFTInteger64,
        "count_2": ogr.OFTInteger,
    }


def test_single_parts_share_out_a_feature_by_area(tmp_path):
    islands = shapely.MultiPolygon([box(1, 0, 2, 1), box(5, 0, 8, 1)])
    columns = {"state": (ogr.OFTString, ["a", "a", "b"]), "people": (ogr.OFTInteger, [10, 100, 7])}
    layer = write(tmp_path / "in.gpkg", [box(0, 0, 1, 1), islands, box(0, 0, 9, 1)], **columns)
    geometries, rows, _ = result("dissolve", layer, "--by", "state", "--sum", "people", "--single-parts")
    assert [tuple(row.values()) for row in rows] == [("a", 35, 2), ("a", 75, 1), ("b", 7, 1)]
    assert shapely.area(geometries).tolist() == [2, 3, 9]


def test_features_that_are_left_out_are_in_no_count(tmp_path):
    layer = write(tmp_path / "in.gpkg", [box(5, 5, 6, 6), None, BOW_TIE], people=(ogr.OFTInteger, [1, 10, 100]))
    for policy, expected, area in (("repair", (101, 2), 3), ("skip", (1, 1), 1)):
        (union,), (row,), report = result("dissolve", layer, "--sum", "people", "--invalid", policy)
        assert (tuple(row.values()), union.area, len(report["warnings"])) == (expected, area, 2)
    for tool in ("dissolve", "flatten"):
        assert "feature 3 in '" in refusal(tool, layer, "other.gpkg", "--invalid", "fail")


def test_flatten_counts_features_and_classes(ranges):
    geometries, rows, _ = result("flatten", ranges, "--class-field", "species")
    stacks = stacks_by_geos(CIRCLES)
    assert len(geometries) == len(stacks)
    assert shapely.coverage_is_valid(geometries)
    for geometry, row in zip(geometries, rows):
        own = tuple(np.flatnonzero(shapely.contains(CIRCLES, geometry.point_on_surface())))
        assert row == {"count": len(own), "richness": len({SPECIES[number] for number in own} - {None})}
        assert_same_ground(geometry, stacks[own])
    assert list(result("flatten", ranges)[1][0]) == ["count"]


def test_flatten_by_priority_keeps_fields_and_ids(ranges):
    geometries, rows, _ = result("flatten", ranges, "--priority", "year")
    _, given = read(ranges)
    order = sorted(range(len(given)), key=lambda number: given[number]["year"] or 9999)
    expected = {own: CIRCLES[own] - shapely.union_all(CIRCLES[order[:at]]) for at, own in enumerate(order)}
    assert rows == [row for row in given if expected[row["number"]].area > 1e-9]
    for geometry, row in zip(geometries, rows):
        assert_same_ground(geometry, expected[row["number"]])
    output = ogr.Open("out.gpkg")
    assert [feature.GetFID() for feature in output.GetLayer()] == [row["number"] + 1 for row in rows]


@pytest.mark.parametrize(("values", "winner"), [(["10", "9", None], "9"), (["II", "Ia", "10"], "10")])
def test_text_as_a_priority(values, winner, tmp_path):
    layer = write(tmp_path / "in.gpkg", [box(0, 0, 1, 1)] * 3, rank=(ogr.OFTString, values))
    assert result("flatten", layer, "--priority", "rank")[1] == [{"rank": winner}]


def test_times_go_by_their_instant(tmp_path):
    times = ["2020-01-01T06:00:00Z", "2020-01-01T10:00:00+05:00", "2020-01-01T05:00:00Z", "2020-01-01T05:00:00.250Z"]
    shape = shapely.geometry.mapping(box(0, 0, 1, 1))
    features = [{"type": "Feature", "geometry": shape, "properties": {"n": n, "t": t}} for n, t in enumerate(times)]
    (layer := tmp_path / "times.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    assert [row["n"] for row in result("flatten", layer, "--priority", "t")[1]] == [1]
    assert [row["n"] for row in result("dissolve", layer, "--by", "t", "--sum", "n")[1]] == [1 + 2, 3, 0]


def test_a_shapefile_cuts_no_name_inside_a_letter(tmp_path):
    names = {name: (ogr.OFTInteger, [1]) for name in ("Größe m²", "Größe m² neu")}
    done = quadrat("dissolve", write(tmp_path / "in.gpkg", CIRCLES[:1], **names), "out.shp", "--by", ",".join(names))
    assert list(read("out.shp")[1][0]) == ["Größe m", "Größe_2", "count"]
    assert "'Größe m²' is named 'Größe m'" in done.stderr


def test_a_shapefile_has_its_holes_and_their_islands(tmp_path):
    shapes = [box(0, 0, 9, 9) - box(1, 1, 8, 8), box(2, 2, 7, 7) - box(3, 3, 4, 4) - box(4, 4, 5, 5), box(9, 9, 12, 12)]
    quadrat("dissolve", numbered(tmp_path / "in.gpkg", shapes), "out.shp")
    (ours,) = read("out.shp")[0]
    assert_same_ground(ours, shapely.union_all(shapes))
    turns = [[ring.is_ccw for ring in shapely.get_rings(polygon)] for polygon in ours.geoms]
    assert sorted(turns) == [[False], [False, True], [False, True, True]]


def test_as_many_fields_as_a_geopackage_holds(tmp_path):
    wide = write(tmp_path / "in.gpkg", CIRCLES[:1], **{f"f{number}": (ogr.OFTInteger, [1]) for number in range(999)})
    assert len(result("overlay", wide, wide, "--op", "intersection")[1][0]) == 1998
    assert "would have 1999 fields, and a GeoPackage holds 1998" in refusal("join", wide, wide, "joined.gpkg")


def test_a_join_refuses_points_and_warns_only_of_what_it_does(ranges, tmp_path):
    points = numbered(tmp_path / "points.gpkg", shapely.centroid(CIRCLES))
    assert "for points, use locate" in refusal("join", points, ranges, "out.gpkg")
    odd = numbered(tmp_path / "odd.gpkg", [shapely.force_3d(CIRCLES[0], 5), None])
    quadrat("index", odd, "odd.qdx")
    for tool, layer, options in (("join", odd, []), ("join", "odd.qdx", []), ("zonal", odd, ["--field", "species"])):
        done = quadrat(tool, layer, ranges, "out.gpkg", *options, "--overwrite", "--json")
        written = ogr.Open("out.gpkg")
        assert [own.geometry() and own.geometry().Is3D() for own in written.GetLayer()] == [True, None]
        assert [warning.split(": ")[1] for warning in json.loads(done.stdout)["warnings"] if "odd" in warning] == [
            "1 of 2 features without a polygon, and so overlapping nothing"
        ]


def test_clip_polygons_and_lines(ranges, tmp_path):
    cover = shapely.union_all(CIRCLES)
    for shapes in ([box(x, -9, x + 12, 50) for x in (-30, 0, 9)], [LineString([(-9, y), (40, 9)]) for y in (0, 31)]):
        layer = numbered(tmp_path / f"a{len(shapes)}.gpkg", shapes)
        geometries, rows, _ = result("overlay", layer, ranges, "--op", "clip")
        expected = {number: shape & cover for number, shape in enumerate(shapes) if shape.intersects(cover)}
        assert rows == [{layer.stem: number} for number in expected]
        for ours, theirs in zip(geometries, expected.values()):
            assert (ours.area, ours.length) == pytest.approx((theirs.area, theirs.length))


def test_join_by_largest_overlap(tmp_path):
    shapes = [box(0, 0, 4, 1), box(2, 0, 4, 1), box(9, 0, 10, 1), "POLYGON Z ((0 0 7, 1 0 7, 1 2 7, 0 2 7, 0 0 7))"]
    a = numbered(tmp_path / "a.gpkg", shapes)
    b = write(tmp_path / "b.gpkg", [box(3, 0, 9, 1), box(0, 0, 3, 1)], a=(ogr.OFTString, ["east", "west"]))
    geometries, rows, report = result("join", a, b)
    # The second is a tie, and the third only touches.
    assert [tuple(row.values()) for row in rows] == [
        (0, "west", 0.75),
        (1, "east", 0.5),
        (2, None, 0),
        (3, "west", 0.5),
    ]
    assert list(rows[0]) == ["a", "a_2", "overlap_share"]
    assert (report["joined"], geometries.tolist()) == (3, read(a)[0].tolist())

    roads = write(tmp_path / "roads.shp", [shapely.MultiLineString([[(2, 0.5), (6, 0.5)], [(0, 5), (1, 5)]]), None])
    quadrat("join", roads, b, "roads.csv")
    rows = csv.DictReader((tmp_path / "roads.csv").read_text().splitlines())
    assert [(row["a"], row["overlap_share"]) for row in rows] == [("east", "0.6"), ("", "0")]


def test_clip_and_join_across_crss_and_with_an_index(tmp_path):
    a = numbered(tmp_path / "a.gpkg", [box(500_000, 5_000_000, 501_000, 5_001_000)])
    b = numbered(tmp_path / "b.gpkg", [box(499_000, 4_999_000, 500_250, 5_002_000).segmentize(50)])
    gdal.VectorTranslate("lonlat.gpkg", str(b), dstSRS="EPSG:4326")
    quadrat("index", b, "b.qdx")
    for other in (tmp_path / "lonlat.gpkg", tmp_path / "b.qdx"):
        assert result("join", a, other)[1] == [{"a": 0, "b": 0, "overlap_share": pytest.approx(0.25)}]
        assert result("overlay", a, other, "--op", "clip")[2]["area"] == pytest.approx(250_000)
    for tool in ("dissolve", "flatten"):
        assert result(tool, tmp_path / "b.qdx")[2]["area"] == 3_750_000
        assert result(tool, tmp_path / "lonlat.gpkg")[2]["area"] == pytest.approx(3_750_000 / 0.9996**2, rel=1e-6)


def test_slivers_of_two_surveys_leave_no_hole(tmp_path):
    random, frame = np.random.default_rng(1), box(0, 0, 100, 100)
    sites = random.uniform(0, 100, (60, 2))
    surveys = shapely.voronoi_polygons(shapely.multipoints([sites, sites + random.normal(0, 0.05, sites.shape)]))
    a, b = (numbered(tmp_path / f"{name}.gpkg", shapely.get_parts(own) & frame) for name, own in zip("ab", surveys))
    geometries, _, report = result("overlay", a, b, "--op", "union", "--sliver-area", 8)
    assert len(geometries) == 60
    assert shapely.coverage_is_valid(geometries)
    assert shapely.area(geometries).sum() == pytest.approx(10_000, rel=1e-11)
    assert report["slivers"]["joined"] == report["slivers"]["count"] > 200
    assert_same_ground(shapely.union_all(geometries), frame)


def test_slivers_join_before_small_polygons_are_dropped(tmp_path):
    a = numbered(tmp_path / "a.gpkg", [box(0, 0, 9, 9), box(9, 0, 9.1, 9), box(20, 0, 21, 1)])
    b = numbered(tmp_path / "b.gpkg", [box(-1, -1, 30, 30)])
    geometries, _, report = result("overlay", a, b, "--op", "clip", "--sliver-area", 2, "--min-area", 2)
    assert ([shape.area for shape in geometries], report["dropped_area"]) == ([pytest.approx(81.9)], 1)
    _, rows, report = result("dissolve", a, "--by", "a", "--sliver-area", 2)
    assert [row["a"] for row in rows] == [0, 2]
    assert "1 of 3 features are in no result" in report["warnings"][0]
    assert shapely.area(result("flatten", a, "--sliver-area", 2)[0]).tolist() == pytest.approx([81.9, 1])


def test_empty_layers(ranges, tmp_path):
    empty = numbered(tmp_path / "empty.gpkg", [])
    for arguments in (["dissolve", empty, "--by", "empty", "--single-parts"], ["flatten", empty, "--sliver-area", 1]):
        geometries, _, report = result(*arguments)
        assert len(geometries) == 0
        assert "has no features" in report["warnings"][0]
    assert {row["overlap_share"] for row in result("join", ranges, empty)[1]} == {0}
    assert result("join", empty, ranges)[1] == result("overlay", ranges, empty, "--op", "clip")[1] == []


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["dissolve", "--by", "kind"], "has no field 'kind'; --by must be one of: number, species, year"),
        (["dissolve", "--sum", "species"], "'fox' is not a number; correct it in the field 'species'"),
        (["flatten", "--priority", "age"], "has no field 'age'; --priority must be"),
        (["flatten", "--priority", "year", "--class-field", "species"], "leave out --class-field or --priority"),
        (["flatten", "--sliver-area", -1], "--sliver-area must be a finite number, 0 or more"),
    ],
)
def test_refusals_leave_nothing(arguments, said, ranges, tmp_path):
    assert said in refusal(arguments[0], ranges, "out.gpkg", *arguments[1:])
    assert list(tmp_path.iterdir()) == [ranges]


@pytest.mark.parametrize(
    ("name", "field"), [("us_counties_2016_500k.gpkg", "STATEFP"), ("alaska_vmap0_trees.shp", "VEGDESC")]
)
def test_published_layers_dissolve_as_in_geos(name, field, data):
    shapes, given = read(data / "polygons" / name)
    geometries, rows, _ = result("dissolve", data / "polygons" / name, "--by", field)
    assert len(rows) == len({row[field] for row in given})
    for geometry, row in zip(geometries, rows):
        own = [repaired(shape) for shape, other in zip(shapes, given) if other[field] == row[field]]
        assert row["count"] == len(own)
        assert_same_ground(geometry, shapely.union_all(own))

"""Dissolve, flatten, clip and join in QGIS, against its own algorithms and GEOS."""

import numpy as np
import pytest
import shapely
from osgeo import ogr
from shapely import LineString, Point, box

from support.qgis_app import Recorder
from support.qgis_vectors import choice, mosaic, output, pieces, refusal, rows, run, scratch, shapes
from support.vectors import assert_same_ground, write

pytestmark = pytest.mark.usefixtures("processing")

CIRCLES = list(shapely.buffer(shapely.points(np.random.default_rng(0).uniform(20, 60, (14, 2))), 12, quad_segs=3))


def layer(geometries, **settings):
    numbers = range(len(geometries))
    uses = [("wood", "heath", None)[number % 3] for number in numbers]
    return scratch(geometries, number=("integer", numbers), use=("string", uses), **settings)


def both(algorithm, *layers, **parameters):
    return (output(f"{provider}:{algorithm}", *layers, **parameters) for provider in ("quadrat", "native"))


def by_row(result, fields=None):
    return {row[:fields]: shape for row, shape in zip(rows(result), shapes(result))}


def assert_same_features(ours, native):
    assert ours.keys() == native.keys()
    for row, shape in ours.items():
        assert_same_ground(shape, native[row])


@pytest.mark.parametrize("fields", [[], ["use"], ["use", "number"]])
def test_dissolve_is_the_native_one_with_a_count(fields):
    ours, native = both("dissolve", layer(mosaic(1) + CIRCLES), FIELD=fields)
    assert ours.fields().names() == [*native.fields().names(), "count"]
    assert_same_features(by_row(ours, 2), by_row(native))
    assert sum(row[-1] for row in rows(ours)) == 44


def test_sums_single_parts_and_a_selection(tmp_path):
    given = layer([box(0, 0, 1, 1), box(9, 0, 10, 1), box(1, 0, 3, 1), box(5, 0, 6, 1)])
    assert pieces("dissolve", given, SUM=["number"]) == [("wood", 6, 4, 5)]
    assert pieces("dissolve", given, SUM=["number"], SEPARATE_DISJOINT=True, OUTPUT=tmp_path / "out.shp") == [
        ("wood", 2, 2, 3),
        ("wood", 3, 1, 1),
        ("heath", 1, 1, 1),
    ]
    given.selectByIds([2, 3])
    assert [piece[1:] for piece in pieces("dissolve", choice(given, True), SUM=["number"])] == [(3, 2, 3)]
    assert "has no field 'kind'" in refusal(tmp_path, "dissolve", given, FIELD=["kind"], OUTPUT=tmp_path / "no.gpkg")
    assert "'wood' is not a number" in refusal(tmp_path, "dissolve", given, SUM=["use"], OUTPUT=tmp_path / "no.gpkg")


def test_a_shapefile_cuts_no_name_inside_a_letter(tmp_path):
    given = write(tmp_path / "in.gpkg", CIRCLES[:1], **{"Größe m²": (ogr.OFTInteger, [1])})
    assert "Größe m" in output("dissolve", given, OUTPUT=tmp_path / "out.shp").fields().names()


def test_points_and_lines_are_dissolved_by_the_native_algorithm():
    feedback = Recorder()
    roads = layer([LineString([(0, 0), (1, 0)]), LineString([(1, 0), (2, 0)])], kind="LineString")
    assert [shape.length for shape in shapes(output("dissolve", roads, None, feedback, SUM=["number"]))] == [2]
    assert feedback.warnings == ["native:dissolve does not use 'Fields to sum'"]


def test_the_union_of_one_layer_is_the_native_one():
    def found(result):
        sizes = (shape and round(shape.area, 6) for shape in shapes(result))
        return result.fields().names(), sorted((pair for pair in zip(rows(result), sizes) if pair[1] != 0), key=str)

    ours, native = both("union", layer([*CIRCLES, box(100, 0, 101, 1), None, CIRCLES[0]]))
    assert found(ours) == found(native)


def test_flatten_and_its_priority(tmp_path):
    numbers = {"year": (ogr.OFTInteger, [1990, 1980, None]), "use": (ogr.OFTString, ["a", "a", "b"])}
    given = write(tmp_path / "in.gpkg", [box(0, 0, 2, 1), box(1, 0, 4, 1), box(0, 0, 7, 1)], **numbers)
    assert sorted(pieces("flatten", given, CLASS_FIELD="use")) == [(1, 1, 3), (2, 2, 1), (2, 2, 2), (3, 2, 1)]
    assert [area for _, area in pieces("flatten", given, SLIVER_AREA=9)] == [7]
    assert pieces("flatten", given, PRIORITY="year", OUTPUT=tmp_path / "out.gpkg") == [
        (1, 1990, "a", 1),
        (2, 1980, "a", 3),
        (3, None, "b", 3),
    ]
    said = refusal(tmp_path, "flatten", given, PRIORITY="year", CLASS_FIELD="use")
    assert "leave out 'Class field' or 'Priority field'" in said


@pytest.mark.parametrize("kind", ["Polygon", "LineString", "Point"])
def test_clip_is_the_native_one(kind):
    cells = mosaic(2)
    geometries = {"Polygon": cells, "LineString": shapely.boundary(cells), "Point": [Point(40, 40), Point(0, 0)]}[kind]
    ours, native = both("clip", layer([*geometries, None], kind=kind), layer(CIRCLES))
    assert (ours.fields().names(), ours.wkbType()) == (native.fields().names(), native.wkbType())
    sizes = [{row: (own.area, own.length) for row, own in by_row(result).items()} for result in (ours, native)]
    assert sizes[0] == {row: pytest.approx(size) for row, size in sizes[1].items()} != {}


@pytest.mark.parametrize("discard", [False, True])
def test_join_is_the_native_one_with_a_share(discard):
    cells = mosaic(3)
    given = {"PREFIX": "b_", "JOIN_FIELDS": ["number"], "DISCARD_NONMATCHING": discard}
    zones = [shapely.transform(cell, lambda xy: xy + 40) for cell in mosaic(4, 9)]
    ours = run("join", layer(cells), layer(zones), **given)
    native = run("native:joinattributesbylocation", layer(cells), layer(zones), METHOD=2, PREDICATE=[0], **given)
    assert [row[:-1] for row in rows(ours["OUTPUT"])] == rows(native["OUTPUT"])
    assert 0 < ours["JOINED_COUNT"] == native["JOINED_COUNT"] < len(cells)
    for number, _, zone, share in rows(ours["OUTPUT"]):
        assert share == (0 if zone is None else pytest.approx((cells[number] & zones[zone]).area / cells[number].area))


def test_slivers_in_an_overlay():
    a, b = layer([box(0, 0, 5, 5), box(5, 0, 9, 5)]), layer([box(0, 0, 5.1, 5), box(5.1, 0, 9, 5)])
    assert [piece[-1] for piece in pieces("intersection", a, b, SLIVER_AREA=1)] == pytest.approx([25.5, 19.5])

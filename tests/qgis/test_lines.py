"""Lines in polygons and their crossings, against QGIS's own algorithms and GEOS."""

import numpy as np
import pytest
import shapely
from qgis.core import QgsApplication, QgsWkbTypes
from shapely import LineString, Point, box

from support.qgis_app import Recorder
from support.qgis_vectors import choice, mosaic, output, refusal, rows, run, scratch, shapes

pytestmark = pytest.mark.usefixtures("processing")

ROADS, RIVERS = (
    list(shapely.linestrings(np.random.default_rng(seed).uniform(-20, 120, (12, 4, 2)))) for seed in (1, 2)
)
CELLS = mosaic(3, count=8)


def numbered(geometries, kind="LineString", **settings):
    count = len(geometries)
    columns = {"n": ("integer", range(count)), "Use": ("string", [("x", "y", None)[n % 3] for n in range(count)])}
    return scratch(geometries, kind=kind, **settings, **columns)


@pytest.mark.parametrize("algorithm", ["intersection", "difference"])
def test_the_same_fields_and_lines_as_the_native_algorithm(algorithm):
    layers = numbered(ROADS), numbered(CELLS, "Polygon")
    ours, native = (output(f"{provider}:{algorithm}", *layers) for provider in ("quadrat", "native"))
    assert (ours.fields().names(), ours.wkbType()) == (native.fields().names(), QgsWkbTypes.MultiLineString)
    # GEOS leaves crumbs where it subtracts neighbours one by one.
    expected = {row: shape.length for row, shape in zip(rows(native), shapes(native)) if shape.length > 1e-9}
    assert dict(zip(rows(ours), shapely.length(shapes(ours)))) == pytest.approx(expected)
    assert len(expected) > 5


def test_identity_keeps_all_of_each_line(tmp_path):
    cells = numbered(CELLS, "Polygon")
    index = run("buildindex", cells)["OUTPUT"]
    result = output(
        "identity", numbered(ROADS), cells, feedback := Recorder(), OVERLAY_INDEX=index, OUTPUT=tmp_path / "out.shp"
    )
    for (road, _, cell, _), shape in zip(rows(result), shapes(result)):
        expected = ROADS[road] - box(0, 0, 100, 100) if cell is None else ROADS[road] & CELLS[cell]
        assert shapely.hausdorff_distance(shape, expected) < 1e-6
    assert shapely.length(shapes(result)).sum() == pytest.approx(shapely.length(ROADS).sum())
    assert "length: " in feedback.log[-2]
    assert feedback.log[-2].endswith("(metre)")


def test_lengths_by_class(tmp_path):
    layers, fields = (numbered(ROADS), numbered(CELLS, "Polygon")), {"INPUT_FIELD": "use", "OVERLAY_FIELD": "n"}
    table, expected = output("tabulate", *layers, REPORT=tmp_path / "page.html", **fields), []
    for use, roads in ((None, ROADS[2::3]), ("x", ROADS[::3]), ("y", ROADS[1::3])):
        lengths = [shapely.length(shapely.intersection(roads, cell)).sum() for cell in CELLS]
        whole = shapely.length(roads).sum()
        expected += [
            pytest.approx((use, n, length, 100 * length / whole)) for n, length in enumerate(lengths) if length
        ]
    assert (table.fields().names(), rows(table)) == (["a", "b", "length", "percent"], expected)
    assert "Length" in (tmp_path / "page.html").read_text()


def test_curves_heights_and_null_geometry():
    arc = "CIRCULARSTRING(1 0, 0 1, -1 0)"
    lines = scratch([f"MULTICURVE({arc}, (0 0, 2 0))", None], kind="MultiCurve")
    assert rows(output("tabulate", lines, scratch([box(-3, -3, 3, 3)]))) == [
        pytest.approx((1, 1, np.pi + 2, 100), 1e-3)
    ]
    post = scratch(["LINESTRING Z(0 0.5 7, 0 2 7)"], kind="LineStringZ")
    assert [point.distance(Point(0, 1)) < 1e-3 for point in shapes(output("crossings", lines, INTERSECT=post))] == [
        True
    ]


@pytest.mark.parametrize(
    "parameters", [{}, {"INPUT_FIELDS": ["n"], "INTERSECT_FIELDS": ["Use", "n"], "INTERSECT_FIELDS_PREFIX": "r_"}]
)
def test_crossings_can_replace_line_intersections(parameters):
    names = "quadrat:crossings", "native:lineintersections"
    ours, native = (output(name, numbered(ROADS), INTERSECT=numbered(RIVERS), **parameters) for name in names)
    assert (ours.fields().names(), ours.wkbType()) == (native.fields().names(), native.wkbType())
    found, expected = (
        sorted((round(point.x, 6), round(point.y, 6), *row) for point, row in zip(shapes(layer), rows(layer)))
        for layer in (ours, native)
    )
    assert found == expected
    assert len(found) > 100
    own, theirs = (
        [
            parameter.name()
            for parameter in QgsApplication.processingRegistry().algorithmById(name).parameterDefinitions()
        ]
        for name in names
    )
    assert own == [*theirs[:-1], "THREADS", "MEMORY", "OUTPUT"]


def test_crossings_of_a_selection_another_crs_and_an_empty_layer():
    roads = numbered([LineString([(400_000, y), (600_000, y)]) for y in (5_000_000, 5_100_000)])
    roads.selectByIds([2])
    meridian = scratch([LineString([(15, 40), (15, 50)])], kind="LineString", crs="EPSG:4326")
    result = output("crossings", choice(roads, True), INTERSECT=meridian)
    assert (rows(result), result.crs()) == ([(1, "y")], roads.crs())
    assert shapes(result)[0].distance(Point(500_000, 5_100_000)) < 1e-6
    assert rows(output("crossings", roads, INTERSECT=numbered([]))) == []


def test_refusals(tmp_path):
    def said(*arguments, **parameters):
        return refusal(tmp_path, *arguments, OUTPUT=tmp_path / "out.gpkg", **parameters)

    roads, cells = numbered(ROADS, name="roads"), scratch(CELLS, "cells")
    for algorithm in ("union", "symmetricaldifference"):
        assert "'roads' holds lines and 'cells' polygons" in said(algorithm, roads, cells)
    assert "'roads' holds LineString features; give a polygon layer" in said(
        "zonalpolygons", roads, COVER=cells, COVER_FIELD="n"
    )
    assert "give a line or polygon layer" in said("identity", scratch([Point(0, 0)], kind="Point"), cells)
    assert "'cells' holds Polygon features; give a line layer" in said("crossings", roads, INTERSECT=cells)
    assert "'Minimum area'" in said("intersection", roads, cells, MIN_AREA=1)
    assert "index" in said("intersection", roads, cells, INPUT_INDEX=run("buildindex", cells)["OUTPUT"])
    assert "cancelled" in said("crossings", roads, None, Recorder(cancel_at=50), INTERSECT=roads)

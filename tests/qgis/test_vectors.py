"""The answers of the vector algorithms, against QGIS's own algorithms and GEOS."""

import collections

import numpy as np
import pytest
import shapely
from osgeo import gdal, ogr
from qgis.core import QgsVectorLayer
from qgis.PyQt.QtCore import QDate
from shapely import Point, box

from support.hosts import quadrat
from support.qgis_app import Recorder
from support.qgis_vectors import choice, mosaic, output, pieces, refusal, rows, run, scratch, shapes
from support.vectors import BOW_TIE, assert_same_pieces, numbered, read, union_by_geos, write

pytestmark = pytest.mark.usefixtures("processing")

A = mosaic(1)
B = [shapely.transform(cell, lambda xy: xy + 30) for cell in mosaic(2)]
POINTS = list(shapely.points(np.random.default_rng(3).uniform(-10, 110, (1500, 2))))


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mosaics")

    def layer(name, geometries, kind):
        numbers = list(range(len(geometries)))
        columns = {name: (ogr.OFTInteger, numbers), "use": (ogr.OFTString, ["xyz"[n % 3] for n in numbers])}
        return write(folder / f"{name}.gpkg", geometries, kind=kind, **columns)

    return layer("a", A, ogr.wkbPolygon), layer("b", B, ogr.wkbPolygon), layer("p", POINTS, ogr.wkbPoint)


@pytest.mark.parametrize(
    ("algorithm", "parameters"),
    [
        ("intersection", {}),
        ("intersection", {"INPUT_FIELDS": ["use", "a"], "OVERLAY_FIELDS": "b;use", "OVERLAY_FIELDS_PREFIX": "o_"}),
        ("union", {}),
        ("difference", {}),
        ("symmetricaldifference", {"OVERLAY_FIELDS_PREFIX": "o_"}),
    ],
)
def test_the_same_fields_and_pieces_as_the_native_algorithm(algorithm, parameters, files):
    ours, native = (output(f"{provider}:{algorithm}", *files[:2], **parameters) for provider in ("quadrat", "native"))
    if "input_fid" in ours.fields().names():
        # The native result repeats the input's ids in fid. Ours has them last.
        last = ours.fields().count() - 1
        provider = ours.dataProvider()
        provider.changeAttributeValues({piece.id(): {0: piece[last]} for piece in ours.getFeatures()})
        provider.deleteAttributes([last])
        ours.updateFields()
    assert [(f.name(), f.type()) for f in ours.fields()] == [(f.name(), f.type()) for f in native.fields()]
    assert (ours.crs(), ours.wkbType()) == (native.crs(), native.wkbType())
    # GEOS leaves slivers where it subtracts neighbours one by one.
    expected = {row: shape for row, shape in zip(rows(native), shapes(native)) if shape.area > 1e-9}
    assert collections.Counter(rows(ours)) == collections.Counter(list(expected))
    assert len(expected) > 10
    for row, shape in zip(rows(ours), shapes(ours)):
        assert shapely.symmetric_difference(shape, expected[row], grid_size=1e-9).area < 1e-6


@pytest.mark.quick
def test_identity_against_geos(files, tmp_path):
    run("identity", *files[:2], OUTPUT=tmp_path / "out.gpkg", MEMORY=1, THREADS=3)
    expected = {pair: piece for pair, piece in union_by_geos(A, B).items() if pair[0] is not None}
    assert {b is None for _, b in assert_same_pieces(tmp_path / "out.gpkg", expected, A + B)} == {True, False}


def test_snapping_and_dropping_slivers():
    a, b = scratch([box(0, 0, 4, 2), box(0, 2, 4, 4)]), scratch([box(0, 0, 4, 2.0625)])
    assert pieces("intersection", a, b, GRID_SIZE=0, MIN_AREA=0) == [(8,), (0.25,)]
    assert pieces("intersection", a, b, GRID_SIZE=0.5) == [(8,)]
    assert pieces("intersection", a, b, feedback := Recorder(), MIN_AREA=1) == [(8,)]
    assert "Pieces: 1; area: 8, and 0.25 dropped (square metre)" in feedback.log
    assert rows(output("tabulate", a, b, GRID_SIZE=0.5)) == [(1, 1, 8, 100)]


def test_the_table_against_geos(files):
    table = output("tabulate", *files[:2], feedback := Recorder(), INPUT_FIELD="USE", OVERLAY_FIELD="b")
    expected = []
    for start, kind in enumerate("xyz"):
        whole = shapely.union_all(A[start::3])
        areas = enumerate(shapely.area(shapely.intersection(whole, B)))
        expected += [pytest.approx((kind, b, area, 100 * area / whole.area)) for b, area in areas if area]
    assert rows(table) == expected
    columns = [(field.name(), field.typeName()) for field in table.fields()]
    assert columns == [("a", "string"), ("b", "integer"), ("area", "double"), ("percent", "double")]
    assert not table.isSpatial()
    assert any(line.endswith("4900 (square metre)") for line in feedback.log)


@pytest.mark.parametrize(
    ("field_type", "high", "low"),
    [
        ("double", 10.5, 9.0),
        ("int8", 2**62 + 1, 2**62),
        ("boolean", True, False),
        ("date", QDate(2020, 10, 1), QDate(2020, 9, 1)),
    ],
)
def test_classes_keep_their_type_and_sort_by_value(field_type, high, low):
    a = scratch([box(x, 0, x + 1, 1) for x in range(4)], kind_of=(field_type, [high, None, low, high]))
    table = output("tabulate", a, scratch([box(0, 0, 3, 1)]), INPUT_FIELD="kind_of")
    assert rows(table) == [(None, 1, 1, 100), (low, 1, 1, 100), (high, 1, 1, 50)]
    assert table.fields()[0].type() == a.fields()[0].type()


def test_without_fields_the_table_has_feature_ids(files):
    layer = QgsVectorLayer(str(files[0]))
    layer.selectByIds([20, 3, 11])
    table = output("tabulate", choice(layer, True), files[0])
    assert rows(table) == [pytest.approx((fid, fid, A[fid - 1].area, 100)) for fid in (3, 11, 20)]


@pytest.mark.parametrize(("epsg", "equal_area"), [(4326, "+ellps=WGS84"), (4047, "+R=6371007")])
def test_geographic_areas_are_on_the_crss_own_ellipsoid(epsg, equal_area, tmp_path):
    source = numbered(tmp_path / "a.gpkg", [box(5, 40, 25, 70)], epsg=epsg)
    systems = {"srcSRS": f"+proj=longlat {equal_area}", "dstSRS": f"+proj=cea {equal_area}"}
    gdal.VectorTranslate(str(tmp_path / "flat.gpkg"), str(source), **systems)
    [(_, _, area, _)] = rows(output("tabulate", source, source, feedback := Recorder()))
    assert area == pytest.approx(read(tmp_path / "flat.gpkg")[0][0].area, rel=1e-8)
    assert "square metre on the ellipsoid" in " ".join(feedback.log)


@pytest.mark.parametrize(
    "parameters", [{}, {"JOIN_FIELDS": ["use", "a"], "PREFIX": "in_", "DISCARD_NONMATCHING": True}]
)
def test_locate_against_the_native_join(parameters, files):
    ours = run("locate", files[2], files[0], **parameters)
    native = run("native:joinattributesbylocation", files[2], files[0], PREDICATE=[0], METHOD=1, **parameters)
    assert ours["OUTPUT"].fields().names() == native["OUTPUT"].fields().names()
    assert rows(ours["OUTPUT"]) == sorted(rows(native["OUTPUT"]))
    assert shapes(ours["OUTPUT"]) == [POINTS[row[1]] for row in rows(ours["OUTPUT"])]
    assert ours["JOINED_COUNT"] == native["JOINED_COUNT"] == shapely.intersects(box(0, 0, 100, 100), POINTS).sum()


def test_points_on_borders_in_overlaps_and_without_a_position():
    polygons = scratch([box(2, 0, 4, 2), box(0, 0, 2, 2), box(0, 1, 9, 9)], zone=("string", "rlt"))
    places = ["POINT Z(2 0.5 7)", "POINT Z(0 0 7)", "POINT Z(1 1.5 7)", None, "POINT Z(-1 0 7)"]
    points = scratch(places, kind="PointZ", n=("integer", range(5)))
    located = output("locate", points, polygons)
    assert rows(located) == [(0, "r"), (1, "l"), (2, "l"), (3, None), (4, None)]
    assert (shapes(located), located.wkbType()) == (shapes(points), points.wkbType())
    assert rows(output("locate", scratch(["MULTIPOINT(5 5)"], kind="MultiPoint"), polygons)) == [("t",)]


def test_points_are_tested_in_the_polygons_crs_and_written_in_their_own():
    points = scratch([Point(15.1, 45.5), Point(14.9, 45.5), Point(15, 95)], "sites", "Point", "EPSG:4326")
    east = scratch([box(500_000, 5_000_000, 600_000, 5_100_000)], zone=("integer", [7]))
    located = output("locate", points, east, feedback := Recorder())
    assert rows(located) == [(7,), (None,), (None,)]
    assert (shapes(located), located.crs()) == (shapes(points), points.crs())
    assert any("1 of the points of 'sites' cannot be reprojected" in text for text in feedback.warnings)


def test_indexes_give_the_same_results(files, tmp_path):
    of_a, of_b = run("buildindex", files[0], OUTPUT=tmp_path / "a.qdx")["OUTPUT"], run("buildindex", files[1])["OUTPUT"]
    both = {"INPUT_INDEX": of_a, "OVERLAY_INDEX": of_b}
    assert pieces("union", *files[:2], **both) == pieces("union", *files[:2])
    assert rows(output("tabulate", *files[:2], **both)) == rows(output("tabulate", *files[:2]))
    assert rows(output("locate", files[2], files[1], JOIN_INDEX=of_b)) == rows(output("locate", files[2], files[1]))


def test_an_index_that_does_not_fit_is_refused_or_left_aside(files, tmp_path):
    index = run("buildindex", files[0], OUTPUT=tmp_path / "a.qdx")["OUTPUT"]
    assert "a.qdx" in refusal(tmp_path, "union", *files[:2], OVERLAY_INDEX=index)
    assert "a.qdx" in refusal(tmp_path, "locate", files[2], files[1], JOIN_INDEX=index)
    assert "none.qdx" in refusal(tmp_path, "union", *files[:2], INPUT_INDEX=tmp_path / "none.qdx")
    (tmp_path / "cut.qdx").write_bytes((tmp_path / "a.qdx").read_bytes()[:-9])
    assert "cut.qdx" in refusal(tmp_path, "union", *files[:2], INPUT_INDEX=tmp_path / "cut.qdx")
    world = scratch([box(-20, -20, 20, 20)], crs="EPSG:4326")
    assert len(pieces("intersection", world, files[0], feedback := Recorder(), OVERLAY_INDEX=index)) == len(A)
    assert feedback.warnings == ["the index of 'a' is not used, since that layer must be reprojected"]


def test_a_failed_index_keeps_the_old_one(files, tmp_path):
    index = run("buildindex", files[0], OUTPUT=tmp_path / "a.qdx")["OUTPUT"]
    assert "self-intersection" in refusal(tmp_path, "buildindex", scratch([BOW_TIE]), INVALID=2, OUTPUT=index)
    assert "cancelled" in refusal(tmp_path, "buildindex", files[1], None, Recorder(cancel_at=10), OUTPUT=index)
    assert "is the input" in refusal(files[0].parent, "buildindex", files[0], OUTPUT=files[0])


def test_the_command_finds_the_attributes_of_an_index_only_if_it_is_of_a_whole_file(files, tmp_path):
    run("buildindex", files[0], OUTPUT=tmp_path / "a.qdx")
    quadrat("overlay", tmp_path / "a.qdx", files[1], tmp_path / "out.gpkg", "--op", "union")
    assert_same_pieces(tmp_path / "out.gpkg", union_by_geos(A, B), A + B)
    assert b"a.gpkg" in (tmp_path / "a.qdx").read_bytes()
    selected, filtered, edited = (QgsVectorLayer(str(files[0])) for _ in range(3))
    selected.selectByIds([1])
    filtered.setSubsetString("a > 3")
    assert edited.startEditing() and edited.deleteFeature(1)  # noqa: PT018
    for part in (choice(selected, True), filtered, edited):
        run("buildindex", part, OUTPUT=tmp_path / "part.qdx")
        assert b"a.gpkg" not in (tmp_path / "part.qdx").read_bytes()
    edited.rollBack()

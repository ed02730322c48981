"""Layers as people have them in QGIS, given to the vector algorithms."""

import math

import numpy as np
import pytest
import shapely
from osgeo import ogr
from qgis.core import (
    NULL,
    QgsFeatureRequest,
    QgsField,
    QgsGeometry,
    QgsInterval,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsReferencedGeometry,
    QgsVectorLayer,
    QgsVectorLayerUtils,
)
from qgis.PyQt.QtCore import QByteArray, QDate, QDateTime, Qt, QTime, QVariant
from shapely import box

from support.qgis_app import Recorder
from support.qgis_vectors import choice, feature, output, pieces, refusal, rows, run, scratch, squares
from support.vectors import BOW_TIE, numbered, write

pytestmark = pytest.mark.usefixtures("processing")

STRIPS = [box(x, 0, x + 1, x + 1) for x in range(4)]


@pytest.fixture
def cover():
    return scratch([box(-9, -9, 9, 9)])


@pytest.fixture
def strips(tmp_path):
    return QgsVectorLayer(str(numbered(tmp_path / "n.shp", STRIPS)), "strips")


def test_a_selection_and_a_feature_limit(strips, cover):
    strips.selectByIds([1, 3])
    assert sorted(pieces("intersection", choice(strips, True), cover)) == [(1, 2), (3, 4)]
    assert pieces("difference", cover, choice(strips, True)) == [(18 * 18 - 6,)]
    assert pieces("intersection", choice(strips, False, 2), cover) == [(0, 1), (1, 2)]
    assert len(pieces("intersection", strips, cover)) == 4


def test_a_subset_string_and_a_virtual_field(strips, cover):
    strips.setSubsetString("n >= 2")
    strips.addExpressionField("n * 10", QgsField("tens", QVariant.Int))
    assert pieces("intersection", cover, strips, OVERLAY_FIELDS=["tens"]) == [(20, 3), (30, 4)]


def test_unsaved_edits(strips, cover):
    strips.startEditing()
    strips.deleteFeature(0)
    strips.changeAttributeValue(1, 0, 11)
    strips.changeGeometry(2, QgsGeometry.fromWkt(box(0, 0, 5, 5).wkt))
    strips.addFeature(feature(box(0, 0, 6, 1), 40))
    assert sorted(pieces("intersection", strips, cover)) == [(2, 25), (3, 4), (11, 2), (40, 6)]
    strips.rollBack()


def test_a_feature_just_drawn_in_a_geopackage_has_no_fid_yet(cover, tmp_path):
    layer = QgsVectorLayer(str(numbered(tmp_path / "n.gpkg", STRIPS[:1])))
    layer.startEditing()
    layer.addFeature(QgsVectorLayerUtils.createFeature(layer, QgsGeometry.fromWkt(STRIPS[1].wkt), {1: 5}))
    assert {piece[1:] for piece in pieces("intersection", layer, cover)} == {(0, 1, 1), (5, None, 2)}
    layer.rollBack()


def test_points_from_delimited_text(strips, tmp_path):
    (tmp_path / "sites.csv").write_text("name,x,y\nwell,2.5,1\nmast,8,8\n")
    uri = f"{(tmp_path / 'sites.csv').as_uri()}?xField=x&yField=y&crs=EPSG:32633"
    sites = QgsVectorLayer(uri, "sites", "delimitedtext")
    assert rows(output("locate", sites, strips)) == [("well", 2.5, 1, 2), ("mast", 8, 8, None)]
    assert "is the input" in refusal(tmp_path, "locate", sites, strips, OUTPUT=tmp_path / "sites.csv")


def test_attributes_keep_their_types_and_nulls(cover):
    moment = QDateTime.fromString("2020-02-29T23:59:58.125+05:30", Qt.ISODateWithMs)
    values = {
        "int8": 2**62 + 1,
        "double": 0.1 + 0.2,
        "boolean": False,
        "string": "forêt",
        "date": QDate(1999, 12, 31),
        "time": QTime(1, 2, 3, 4),
        "datetime": moment,
        "binary": QByteArray(b"\x00\xff"),
        "string[]": ["a,b", ""],
    }
    layer = scratch(STRIPS[:2], **{f"f{n}": (kind, [value, None]) for n, (kind, value) in enumerate(values.items())})
    result = output("intersection", cover, layer)
    assert rows(result) == [tuple(values.values()), (None,) * len(values)]
    assert rows(result)[0][6].offsetFromUtc() == moment.offsetFromUtc()
    assert [field.type() for field in result.fields()] == [field.type() for field in layer.fields()]


def test_attributes_that_only_databases_give(cover):
    from quadrat_qgis.binding import QuadratError
    from quadrat_qgis.io.spool import Spool

    point = QgsGeometry.fromWkt("Point (1 2)")
    with Spool() as spool:
        spool.extend([point, QgsReferencedGeometry(point, cover.crs()), {"tags": [NULL, 1]}])
        plain, referenced, nested = spool
        with pytest.raises(QuadratError, match=r"QgsInterval.*convert its field to text"):
            spool.extend([QgsInterval(5)])
    assert (plain.asWkt(), referenced.asWkt(), referenced.crs()) == ("Point (1 2)", "Point (1 2)", cover.crs())
    assert nested == {"tags": [None, 1]}


def test_names_that_clash_but_for_case():
    a = scratch(STRIPS[:1], Name=("string", "a"))
    b = scratch(STRIPS[:1], NAME=("string", "b"), name_2=("string", "c"))
    result = output("union", a, b)
    assert (result.fields().names(), rows(result)) == (["Name", "NAME_3", "name_2"], [("a", "b", "c")])


def test_curves_collections_heights_and_null_geometry(cover, tmp_path):
    circle = "CURVEPOLYGON(CIRCULARSTRING(1 0, 0 1, -1 0, 0 -1, 1 0))"
    geometries = [
        circle,
        f"MULTISURFACE({circle}, ((2 2, 3 2, 3 4, 2 2)))",
        "CURVEPOLYGON(COMPOUNDCURVE((0 0, 3 0, 0 2, 0 0)))",
        f"GEOMETRYCOLLECTION(POINT(0 0), {circle})",
        "POLYGON ZM((0 0 1 2, 2 0 1 2, 0 2 1 2, 0 0 1 2))",
        None,
        "POLYGON EMPTY",
    ]
    layer = write(tmp_path / "mixed.gpkg", geometries)
    found = pieces("intersection", layer, cover, feedback := Recorder())
    assert [area for *_, area in found] == pytest.approx([math.pi, math.pi + 1, 3, math.pi, 2], rel=1e-3)
    assert all(part in " ".join(feedback.warnings) for part in ("2 of 7 features", "points or lines", "Z or M"))


def test_an_empty_layer(strips):
    empty = scratch([], zone=("integer", []))
    assert pieces("union", empty, strips) == [(None, n, n + 1) for n in range(4)]
    result = output("intersection", strips, empty, feedback := Recorder())
    assert (result.fields().names(), rows(result)) == (["n", "zone"], [])
    assert any("the result is empty" in text for text in feedback.warnings)


def test_the_overlay_is_reprojected():
    utm = scratch([box(400_000, 5_000_000, 600_000, 5_100_000)])
    east = scratch([shapely.segmentize(box(15, 44, 18, 48), 0.1)], crs="EPSG:4326")
    assert pieces("intersection", utm, east) == [(pytest.approx(1e10),)]
    assert output("union", east, utm).crs() == east.crs()


@pytest.mark.parametrize("extension", ["shp", "gpkg"])
def test_a_missing_crs_is_borrowed(extension, cover, tmp_path):
    bare = numbered(tmp_path / f"bare.{extension}", STRIPS, epsg=None)
    result = output("intersection", bare, cover, feedback := Recorder())
    assert (result.crs(), result.featureCount()) == (cover.crs(), 4)
    assert feedback.warnings == ["'bare' has no CRS, and is taken to have that of 'scratch'"]
    run("tabulate", bare, bare, feedback := Recorder())
    assert any("square map unit" in line for line in feedback.log)


def test_invalid_polygons(cover, tmp_path):
    layer = scratch([STRIPS[0], BOW_TIE], "parcels")
    assert pieces("intersection", layer, cover, feedback := Recorder()) == [(1,), (2,)]
    assert "'parcels'" in feedback.warnings[0]
    assert pieces("intersection", layer, cover, INVALID=1) == [(1,)]
    said = refusal(tmp_path, "intersection", cover, layer, INVALID=2, OUTPUT=tmp_path / "out.gpkg")
    assert "feature 2 in 'parcels' has a self-intersection" in said
    assert "'Invalid polygons'" in said


def test_qgiss_skip_holds_for_one_layer_but_not_as_a_default(cover):
    layer, context = scratch([STRIPS[0], BOW_TIE]), QgsProcessingContext()
    override = QgsProcessingFeatureSourceDefinition.FlagOverrideDefaultGeometryCheck
    skipping = choice(layer, flags=override, geometryCheck=QgsFeatureRequest.GeometrySkipInvalid)
    assert pieces("intersection", skipping, scratch([BOW_TIE])) == [(pytest.approx(0.5),)]
    context.setInvalidGeometryCheck(QgsFeatureRequest.GeometrySkipInvalid)
    assert pieces("intersection", layer, cover, feedback := Recorder(), context) == [(1,), (2,)]
    assert "set 'Invalid polygons' to Skip" in feedback.warnings[-1]


def test_refusals(strips, cover, tmp_path):
    def said(*arguments, **parameters):
        return refusal(tmp_path, *arguments, OUTPUT=tmp_path / "out.gpkg", **parameters)

    roads = scratch(["LINESTRING(0 0, 1 1)"], "roads", "LineString")
    assert "'roads' holds LineString features; give a polygon layer" in said("identity", cover, roads)
    assert pieces("intersection", cover, roads, feedback := Recorder()) == []
    assert "to cut 'roads', make it the input layer" in feedback.warnings[0]
    assert "give a point layer" in said("locate", strips, cover)
    assert "missing.gpkg" in said("union", cover, tmp_path / "missing.gpkg")
    assert "OVERLAY" in said("intersection", cover)
    assert "'strips' has no field 'use'; choose from: n" in said("tabulate", cover, strips, OVERLAY_FIELD="use")
    assert "'Grid size'" in said("union", strips, cover, GRID_SIZE=1e-300)
    metres = scratch([box(5e5, 5e6, 6e5, 6e6)], "metres", crs="EPSG:4326")
    assert "cannot reproject feature 1 of 'metres'" in said("union", cover, metres)
    assert "CRS" in said("tabulate", metres, metres)
    hole = scratch([None])
    with np.errstate(invalid="ignore"):
        (geometry := QgsGeometry()).fromWkb(shapely.polygons([(0, 0), (1, math.nan), (1, 1), (0, 0)]).wkb)
    hole.dataProvider().changeGeometryValues({1: geometry})
    assert "coordinate NaN" in said("union", hole, cover)


@pytest.mark.parametrize("part", ["shp", "dbf"])
def test_a_truncated_shapefile(part, cover, tmp_path):
    path = numbered(tmp_path / "cut.shp", squares(40), kind=ogr.wkbPolygon)
    cut = path.with_suffix(f".{part}")
    cut.write_bytes(cut.read_bytes()[: cut.stat().st_size // 2])
    assert "truncated" in refusal(tmp_path, "intersection", path, cover)

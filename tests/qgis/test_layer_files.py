"""Keys, lists, unset values and damaged files in QGIS, and what the native overlays make of the same layers."""

import json

import numpy as np
import pytest
from osgeo import ogr
from qgis.core import Qgis, QgsGeometry, QgsVectorLayer
from shapely import LineString, Point, Polygon, box

from support import fields, files, vectors
from support.files import PARCEL_IDS, geojson, ids
from support.qgis_app import Recorder
from support.qgis_vectors import output, pieces, refusal, rows, run, scratch, shapes

pytestmark = pytest.mark.usefixtures("processing")
READS_TIME_ZONES = Qgis.QGIS_VERSION_INT >= 33000


@pytest.fixture
def zone(tmp_path):
    return vectors.numbered(tmp_path / "zone.gpkg", [box(5, -10, 50, 50)])


@pytest.mark.parametrize("extension", fields.OUTPUTS)
@pytest.mark.parametrize(("seed", "source"), list(enumerate(fields.INPUTS)))
def test_every_type_of_field_survives(seed, source, extension, tmp_path):
    polygons, points = tmp_path / f"polygons.{source}", tmp_path / f"points.{source}"
    expected = fields.write(polygons, seed)
    fields.write(points, seed, as_points=True)
    everywhere = vectors.numbered(tmp_path / "everywhere.gpkg", [fields.EVERYWHERE])
    is_rounded = source == "shp"

    def as_qgis_reads(row):
        if row.get("moment") and not READS_TIME_ZONES:
            row = row | {"moment": row["moment"].removesuffix("Z")}
        return row | {"large": row["large"] and float(row["large"])} if is_rounded else row

    for algorithm, first, second in (("intersection", everywhere, polygons), ("locate", points, everywhere)):
        out = tmp_path / f"{algorithm}.{extension}"
        run(algorithm, first, second, feedback := Recorder(), OUTPUT=out)
        assert any("rounds the last digits of the field 'large'" in text for text in feedback.warnings) == is_rounded
        found = fields.read(out, expected[0])
        assert list(map(as_qgis_reads, found)) == list(map(as_qgis_reads, expected)), algorithm


def test_a_temporary_result_repeats_no_fid(zone, tmp_path):
    result = output("intersection", zone, files.parcels(tmp_path / "parcels.gpkg", "fid"))
    assert [(row["fid"], row["input_fid"]) for row in result.getFeatures()] == [(1, 1), (2, 1), (3, 1)]
    formula = {"FIELD_NAME": "m2", "FORMULA": "area($geometry)", "OUTPUT": tmp_path / "out.gpkg"}
    run("native:fieldcalculator", result, **formula)
    saved = vectors.read(tmp_path / "out.gpkg")[1]
    assert [(row["fid_2"], row["m2"]) for row in saved] == list(zip(PARCEL_IDS, (50, 100, 100)))


@pytest.mark.parametrize("key", ["fid", "parcel_id"])
def test_a_layer_that_is_written_again_keeps_its_ids_and_domains(key, zone, tmp_path):
    parcels = files.parcels(tmp_path / "parcels.gpkg", key)
    zones = run("zonalpolygons", parcels, COVER=zone, COVER_FIELD="zone", OUTPUT=tmp_path / "zones.gpkg")["OUTPUT"]
    assert ids(zones) == PARCEL_IDS
    assert files.domain_of(zones, "use") == files.USES
    hole = geojson(tmp_path / "hole.geojson", (box(9, -1, 21, 11), {}))
    assert ids(run("difference", parcels, hole, OUTPUT=tmp_path / "rest.gpkg")["OUTPUT"]) == [2, 4711]
    assert [row[0] for row in rows(output("difference", parcels, hole))] == [2, 4711]


@pytest.mark.parametrize("extension", ["gpkg", "shp", "fgb"])
def test_lists_become_json(extension, zone, tmp_path):
    lists = {"crops": ["oats", "beans, broad"], "years": [2019, 2020]}
    layer = geojson(tmp_path / "fields.geojson", (box(0, 0, 9, 9), lists))
    (row,) = vectors.read(run("intersection", layer, zone, OUTPUT=tmp_path / f"out.{extension}")["OUTPUT"])[1]
    assert {name: json.loads(row[name]) for name in lists} == lists


@pytest.mark.parametrize("extension", ["gpkg", "geojson", "shp"])
def test_an_object_becomes_json(extension, zone, tmp_path):
    layer = geojson(tmp_path / "tagged.geojson", (box(0, 0, 9, 9), {"tags": {"k": 1}}))
    (row,) = vectors.read(run("intersection", layer, zone, OUTPUT=tmp_path / f"out.{extension}")["OUTPUT"])[1]
    assert json.loads(row["tags"]) == {"k": 1}
    assert output("intersection", layer, zone).featureCount() == 1


def as_native(algorithm, first, second, **parameters):
    """The attributes and size of each piece, which must be those of QGIS's own algorithm."""

    def found(provider):
        layer = output(f"{provider}:{algorithm}", first, second, **parameters)
        sizes = [shape and (shape.area, shape.length) for shape in shapes(layer)]
        return layer.fields().names(), sorted(zip(rows(layer), sizes), key=str)

    assert found("quadrat") == found("native")
    return found("quadrat")[1]


@pytest.mark.parametrize("algorithm", ["intersection", "difference", "union", "symmetricaldifference"])
def test_layers_that_the_native_overlays_take(algorithm, tmp_path):
    squares = scratch([box(0, 0, 2, 2), None, box(5, 0, 7, 2)], code=("integer", [1, 2, 3]))
    middle = scratch([box(1, 0, 6, 2)], name_1=("string", ["middle"]))
    found = as_native(algorithm, squares, middle)
    assert any(size is None for _, size in found) == (algorithm != "intersection")

    empty = files.text(tmp_path / "empty.geojson", '{"type": "FeatureCollection", "features": []}')
    assert len(rows(output(algorithm, squares, empty))) == (0 if algorithm == "intersection" else 3)

    points = scratch([Point(0.5, 1), Point(3, 1)], kind="Point", code=("integer", [1, 2]))
    lines = scratch([LineString([(0, 1), (9, 1)])], kind="LineString", road=("integer", [7]))
    other = {"intersection": middle, "difference": middle}.get(algorithm, points)
    assert as_native(algorithm, points, other) or algorithm == "symmetricaldifference"
    assert as_native(algorithm, lines, scratch([LineString([(4, 1), (12, 1)])], kind="LineString"))


def test_a_field_that_the_layer_lacks_is_left_out_with_a_warning(zone):
    feedback = Recorder()
    square = scratch([box(5, 0, 7, 2)], code=("integer", [4]), other=("integer", [5]))
    assert pieces("intersection", square, zone, feedback, INPUT_FIELDS=["code", "gone"], OVERLAY_FIELDS="zone") == [
        (4, 0, 4)
    ]
    assert "has no field 'gone'" in feedback.warnings[0]


def test_a_table_with_too_few_rows_is_refused(zone, tmp_path):
    short = QgsVectorLayer(str(files.short_shapefile(tmp_path)))
    assert "10 shapes, but its .dbf has only 5 rows" in refusal(tmp_path, "tabulate", zone, short)


def test_dates_without_separators_and_names_that_look_the_same():
    names = ["Quercus robur", "Quercus\xa0robur", "Abies"]
    days = [20200229, 20200303, 20200401]
    records = scratch([Point(0, 0)] * 3, kind="Point", name_1=("string", names), day=("integer", days))
    plot = scratch([Point(0, 0)], kind="Point", day=("integer", [20200301]))
    feedback = Recorder()
    search = {"POINTS": records, "SITES": plot, "CLASS_FIELD": "name_1", "TIME_FIELD": "day", "TIME_WINDOW": "7"}
    assert rows(output("nearby", None, feedback=feedback, **search)) == [(20200301, 2, 2)]
    assert any("only in spaces or in Unicode form" in text for text in feedback.warnings)
    permits = scratch([None], kind="None", start=("integer", [20191220]), end=("integer", [20200110]))
    assert run("coverage", permits, LOW_FIELDS="start", HIGH_FIELDS="end", NO_GEOMETRY=True)["MEASURE"] == 21


def test_long_triangles_and_implausible_heights():
    def surface(places):
        return scratch([Point(place) for place in places], kind="PointZ")

    before, after = (surface(files.corridor(height)) for height in (100, 100.5))
    feedback = Recorder()
    run("tinvolume", before, after, feedback)
    assert "Longest edge" in feedback.warnings[0]
    assert run("tinvolume", before, after, MAX_EDGE=30)["FILL"] == pytest.approx(3900)
    run("tinvolume", surface([*files.corridor(100), (10, 10, -9999)]), after, feedback, MAX_EDGE=30)
    assert "-9999" in feedback.warnings[-1]


@pytest.mark.parametrize("kind", ["gpkg", "shp", "memory", "edited"])
def test_a_small_layer_against_a_large_one(kind, tmp_path):
    tiles, circles = vectors.study_area()
    # Only a layer that is read whole warns of this feature.
    tiles[800] = Polygon([(502_000, 5_000_000), (502_100, 5_000_100), (502_100, 5_000_000), (502_000, 5_000_100)])
    numbers = list(range(len(tiles)))
    if kind == "memory":
        large = scratch(list(tiles), tile=("integer", numbers))
    else:
        path = tmp_path / ("tiles.shp" if kind == "shp" else "tiles.gpkg")
        large = QgsVectorLayer(str(vectors.write(path, tiles, kind=ogr.wkbPolygon, tile=(ogr.OFTInteger, numbers))))
    if kind == "edited":
        large.startEditing()
        large.changeGeometry(1, QgsGeometry.fromWkt(circles[1].wkt))
        tiles[0] = circles[1]
    small = scratch(list(circles), circle=("integer", [0, 1]))
    expected = vectors.shared_areas(np.delete(tiles, 800), circles)
    expected = [(tile + (tile >= 800), circle, area) for tile, circle, area in expected]
    for layers in ((large, small), (small, large)):
        result = output("intersection", *layers, feedback := Recorder())
        found = [(piece["tile"], piece["circle"], piece.geometry().area()) for piece in result.getFeatures()]
        assert np.array(sorted(found)) == pytest.approx(np.array(expected), abs=0.01)
        assert feedback.warnings == []
    points = scratch([Point(500_050, 5_000_150)], kind="Point")
    assert [piece["tile"] for piece in output("locate", points, large).getFeatures()] == [1]
    table = output("tabulate", large, small)
    assert [row["area"] for row in table.getFeatures()] == pytest.approx([area for *_, area in expected], abs=0.01)
    large.rollBack()


@pytest.mark.parametrize("options", [[], ["SPATIAL_INDEX=NO"]])
def test_a_point_deep_in_a_polygon_that_needs_repair(options, tmp_path):
    tiles = vectors.study_area()[0]
    tiles[-1] = vectors.around_twice(tiles[-1])
    large = vectors.numbered(tmp_path / "tiles.gpkg", tiles, kind=ogr.wkbPolygon, options=options)
    assert run("locate", scratch([Point(503_950, 5_003_950)], kind="Point"), large)["JOINED_COUNT"] == 1

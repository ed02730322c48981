"""Tables of rasters, the matrix and the report in QGIS, against NumPy, exactextract and the command."""

import csv
from collections import Counter

import numpy as np
import pytest
import shapely
from osgeo import gdal
from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsColorRampShader,
    QgsCoordinateReferenceSystem,
    QgsFillSymbol,
    QgsPalettedRasterRenderer,
    QgsRasterLayer,
    QgsRasterRange,
    QgsRasterShader,
    QgsRendererCategory,
    QgsSingleBandPseudoColorRenderer,
)
from qgis.PyQt.QtCore import QDate
from qgis.PyQt.QtGui import QColor
from shapely import Point, box

from support.awkward import CELLS, MAKERS, truncated
from support.hosts import quadrat
from support.qgis_app import Recorder
from support.qgis_areas import class_areas, moved, on_grid
from support.qgis_vectors import choice, mosaic, output, refusal, rows, run, scratch
from support.rasters import patches, write
from support.vectors import BOW_TIE

pytestmark = pytest.mark.usefixtures("processing")

LATER, ZONES = patches(seed=7), on_grid(mosaic(5, count=12))
DEGREES = {"transform": (-111.003, 2e-4, 0, 36.147, 0, -2e-4), "epsg": 4326}


@pytest.fixture
def cover(tmp_path):
    return write(tmp_path / "cover.tif", CELLS, LATER, nodata=1)


def sheet(path):
    return list(csv.reader(path.read_text().splitlines()))


def test_a_change_matrix_long_and_wide(cover):
    valid = ~np.isin(CELLS, (1, 3)) & ~np.isin(LATER, (1, 3))
    counts, whole = Counter(zip(CELLS[valid].tolist(), LATER[valid].tolist())), np.bincount(CELLS.ravel())
    given = {"OVERLAY_BAND": 2, "IGNORE": "3"}
    results = run("tabulaterasters", cover, cover, feedback := Recorder(), **given)
    expected = [pytest.approx((a, b, 900 * n, 100 * n / whole[a])) for (a, b), n in sorted(counts.items())]
    assert (rows(results["OUTPUT"]), feedback.warnings, list(results)) == (expected, [], ["OUTPUT"])
    wide, codes = output("tabulaterasters", cover, cover, WIDE=True, **given), [2, *range(4, 13)]
    assert wide.fields().names() == ["a", *map(str, codes)]
    assert rows(wide) == [(a, *(900 * counts[a, b] for b in codes)) for a in codes]


@pytest.mark.parametrize(
    "kind", sorted(MAKERS.keys() - {"codes_beyond_a_double", "control_points", "no_georeferencing", "no_crs"})
)
def test_a_second_raster_in_another_crs_gives_the_class_at_each_centre(kind, tmp_path):
    path, cells, valid = MAKERS[kind](tmp_path)
    left, top = moved(Point(499_900, 4_002_000), "EPSG:32612", "EPSG:32611").coords[0]
    first = write(tmp_path / "first.tif", np.ones((90, 80), "uint8"), transform=(left, 50, 0, top, 0, -50), epsg=32611)
    centres = shapely.multipoints(np.indices((80, 90)).reshape(2, -1).T * (50, -50) + (left + 25, top - 25))
    inverse = np.reshape(gdal.InvGeoTransform(gdal.Open(str(path)).GetGeoTransform()), (2, 3))
    places = shapely.get_coordinates(moved(centres, "EPSG:32611", "EPSG:32612")) @ inverse[:, 1:].T + inverse[:, 0]
    x, y = places[((places >= 0) & (places < cells.shape[::-1])).all(axis=1)].astype(int).T
    counts = np.unique(cells[y, x][valid[y, x]], return_counts=True)[1]
    found = rows(output("tabulaterasters", first, path, feedback := Recorder()))
    assert sorted(area for _, _, area, _ in found) == sorted(2500 * counts) != []
    assert "the CRSs differ, so each cell of 'first'" in feedback.warnings[0]


def test_a_reprojected_raster_keeps_the_layers_own_crs_and_nodata(cover, tmp_path):
    layer = QgsRasterLayer(
        str(write(tmp_path / "b.tif", patches((250, 300)) - 1, nodata=0, **DEGREES | {"epsg": 32633}))
    )
    layer.setCrs(QgsCoordinateReferenceSystem("EPSG:4326"))
    layer.dataProvider().setUseSourceNoDataValue(1, False)
    layer.dataProvider().setUserNoDataValue(1, [QgsRasterRange(4, 4)])
    same = write(tmp_path / "same.tif", patches((250, 300)) - 1, nodata=4, **DEGREES)
    found = rows(output("tabulaterasters", cover, layer))
    quadrat("tabulate", cover, same, tmp_path / "command.csv")
    assert found == [pytest.approx(tuple(map(float, row))) for row in sheet(tmp_path / "command.csv")[1:]]
    assert {b for _, b, *_ in found} == set(range(12)) - {4}


def test_a_reprojected_band_of_several(cover, tmp_path):
    first, alone = write(tmp_path / "a.tif", CELLS, **DEGREES), write(tmp_path / "b.tif", LATER, nodata=1)
    assert rows(output("tabulaterasters", first, cover, OVERLAY_BAND=2)) == rows(
        output("tabulaterasters", first, alone)
    )


def test_a_raster_without_a_crs_takes_that_of_the_zones(tmp_path):
    bare = write(tmp_path / "bare.tif", np.ones((1, 1), "uint8"), transform=(10, 1, 0, 50, 0, -1), epsg=None)
    cell = scratch([box(10, 49, 11, 50)], crs="EPSG:4326")
    found = rows(output("tabulatezones", cell, bare, feedback := Recorder()))
    assert found == [pytest.approx(row) for row in rows(output("tabulate", cell, cell))]
    assert feedback.warnings == ["'bare' has no CRS, and is taken to have that of 'scratch'"]


def test_zones_against_exactextract(cover):
    names = [("b", "a", None)[number % 3] for number in range(len(ZONES))]
    zones, expected = scratch(ZONES, crs="EPSG:32612", name_1=("string", names)), Counter()
    for name, areas in zip(names, class_areas(cover, ZONES, np.ma.masked_less(LATER, 3))):
        expected.update({(name, code): area for code, area in areas.items()})
    given = {"INPUT_FIELD": "name_1", "OVERLAY_BAND": 2, "IGNORE": "2"}
    found = rows(output("tabulatezones", zones, cover, **given))
    assert {(a, b): area for a, b, area, _ in found} == pytest.approx(expected, rel=1e-6)
    index = run("buildindex", zones)["OUTPUT"]
    assert rows(output("tabulatezones", zones, cover, INPUT_INDEX=index, THREADS=1, MEMORY=8, **given)) == found


def test_selected_zones_go_to_the_rasters_crs_and_keep_their_ids(cover):
    world = scratch([box(0, 0, 1, 1), box(-112, 36, -110, 37)], crs="EPSG:4326")
    world.selectByIds([2])
    counts = np.bincount(CELLS.ravel())[2:]
    assert rows(output("tabulatezones", choice(world, True), cover, WIDE=True)) == [(2, *(900 * counts))]


def test_a_matrix_of_polygons_keeps_classes_as_they_are(tmp_path):
    strips, days = [box(x, 0, x + 1, 1) for x in range(5)], [QDate(2020, 1, 2)] * 4 + [None]
    layer = scratch(strips, day=("date", days), use=("string", ["=1+1", "A", None, "fid", "a"]))
    given = {"INPUT_FIELD": "day", "OVERLAY_FIELD": "use", "WIDE": True}
    table = output("tabulate", layer, layer, **given)
    assert table.fields().names() == ["a", "NULL", "=1+1", "A_2", "a_3", "fid"]
    assert rows(table) == [(None, 0, 0, 0, 1, 0), (days[0], 1, 1, 1, 0, 1)]
    assert output("tabulate", layer, layer, OUTPUT=tmp_path / "out.gpkg", **given).fields().names()[-1] == "fid_2"
    run("tabulate", layer, layer, OUTPUT=tmp_path / "out.csv", **given | {"INPUT_FIELD": "use"})
    assert sheet(tmp_path / "out.csv")[0][2] == sheet(tmp_path / "out.csv")[2][0] == "'=1+1"


def test_infinite_classes_stay_numbers():
    layer = scratch([box(0, 0, 1, 1), box(1, 0, 3, 1)], depth=("double", [0.1, np.inf]))
    assert rows(output("tabulate", layer, layer, INPUT_FIELD="depth")) == [(0.1, 1, 1, 100), (np.inf, 2, 2, 100)]


@pytest.mark.parametrize("wide", [False, True])
def test_layers_that_do_not_meet(wide, cover, tmp_path):
    for zones in ([], [box(0, 0, 1, 1)]):
        layer, page = scratch(zones, crs="EPSG:32612"), tmp_path / "page.html"
        table = output("tabulatezones", layer, cover, feedback := Recorder(), WIDE=wide, REPORT=page)
        assert (table.fields().names(), rows(table)) == (["a"] if wide else ["a", "b", "area", "percent"], [])
        assert feedback.warnings
        assert "</html>" in page.read_text()


def page_of(algorithm, first, second, **parameters):
    with open(
        run(algorithm, first, second, REPORT="TEMPORARY_OUTPUT", **parameters)["REPORT"], encoding="utf-8"
    ) as page:
        return page.read()


def test_the_report_takes_the_files_legend_unless_the_user_sees_another(tmp_path):
    def name(dataset):
        band, colours, table = dataset.GetRasterBand(1), gdal.ColorTable(), gdal.RasterAttributeTable()
        colours.SetColorEntry(1, (0, 128, 16))
        band.SetColorTable(colours)
        band.SetCategoryNames(["", "Forêt"])
        table.CreateColumn("Value", gdal.GFT_Integer, gdal.GFU_MinMax)
        table.CreateColumn("Cover", gdal.GFT_String, gdal.GFU_Generic)
        table.SetValueAsInt(0, 0, 2)
        table.SetValueAsString(0, 1, "<script>")
        band.SetDefaultRAT(table)

    layer = QgsRasterLayer(str(write(tmp_path / "in.tif", patches(classes=3), edit=name)), "Cover & use")
    layer.setRenderer(QgsSingleBandPseudoColorRenderer(layer.dataProvider(), 1))
    page = page_of("tabulaterasters", layer, layer)
    assert all(text in page for text in ("Cover &amp; use", '#008010"></span>1 Forêt', "2 &lt;script&gt;", "Gains"))
    shown, shader = (2, QColor("#123456"), "Marsh"), QgsRasterShader()
    ramp = QgsColorRampShader(type=QgsColorRampShader.Exact)
    ramp.setColorRampItemList([QgsColorRampShader.ColorRampItem(*shown)])
    shader.setRasterShaderFunction(ramp)
    for renderer in (
        QgsPalettedRasterRenderer(layer.dataProvider(), 1, [QgsPalettedRasterRenderer.Class(*shown)]),
        QgsSingleBandPseudoColorRenderer(layer.dataProvider(), 1, shader),
    ):
        layer.setRenderer(renderer)
        page = page_of("tabulaterasters", layer, layer)
        assert ('#123456"></span>2 Marsh' in page, "1 Forêt" in page, "script" in page) == (True, True, False)


def test_the_report_takes_the_categories_of_the_class_field():
    layer = scratch([box(x, 0, x + 1, 1) for x in range(4)], code=("integer", [7, 8, 9, None]), n=("integer", [7] * 4))
    symbol = QgsFillSymbol.createSimple({"color": "#123456"})
    categories = [("7", "Town"), ([8, 9], "Farm"), ("", "Other"), ("x", "Stale")]
    categories = [QgsRendererCategory(value, symbol.clone(), label) for value, label in categories]
    layer.setRenderer(QgsCategorizedSymbolRenderer("code", categories))
    page = page_of("tabulate", layer, layer, INPUT_FIELD="code", OVERLAY_FIELD="code")
    assert all(f'#123456"></span>{text}' in page for text in ("7 Town", "8 Farm", "9 Farm"))
    assert "Other" not in page
    assert "Town" not in page_of("tabulate", layer, layer, INPUT_FIELD="n")


def test_a_failure_or_a_cancel_keeps_the_old_table_and_page(cover, tmp_path):
    outputs = {"OUTPUT": tmp_path / "out.csv", "REPORT": tmp_path / "out.html"}
    results = run("tabulaterasters", cover, cover, OVERLAY_BAND=2, **outputs)
    assert results == {name: str(path) for name, path in outputs.items()}
    zones, many = scratch(ZONES, crs="EPSG:32612"), write(tmp_path / "many.tif", np.arange(900, dtype="int16")[None])
    damaged, askew = truncated(tmp_path, "deflate"), MAKERS["rotated"](tmp_path)[0]
    degrees = write(tmp_path / "degrees.tif", CELLS, **DEGREES)

    def said(algorithm, *arguments, **parameters):
        return refusal(tmp_path, f"tabulate{algorithm}", *arguments, **outputs | parameters)

    for percent in (10, 50, 100):
        assert "cancelled" in said("zones", zones, cover, Recorder(cancel_at=percent))
    assert "classes" in said("rasters", many, many)
    assert "truncated" in said("rasters", damaged, damaged)
    assert "has no band 3; choose one from 1 to 2" in said("rasters", cover, cover, OVERLAY_BAND=3)
    assert "must be a number" in said("rasters", cover, cover, IGNORE="water")
    assert "not north up); give both the same CRS" in said("rasters", askew, degrees)
    assert "'Invalid polygons'" in said("zones", scratch([BOW_TIE], crs="EPSG:32612"), cover, INVALID=2)
    assert "has no field 'use'" in said("zones", zones, cover, INPUT_FIELD="use")
    assert "in .html" in said("zones", zones, cover, REPORT=cover)
    assert "cannot write in" in said("zones", zones, cover, REPORT=tmp_path / "nowhere/out.html")
    assert "use .gpkg" in said("zones", zones, cover, OUTPUT=tmp_path / "out.fgb")


def test_a_table_may_join_a_raster_in_its_geopackage_but_not_replace_it(tmp_path):
    path = write(tmp_path / "cover.gpkg", CELLS, driver="GPKG", options=["TILE_FORMAT=PNG"])
    for destination in (path, f"ogr:dbname='{path}' table=\"cover\""):
        assert "is the input" in refusal(tmp_path, "tabulaterasters", path, path, OUTPUT=destination)
    assert len(rows(output("tabulaterasters", path, path, OUTPUT=f"ogr:dbname='{path}' table=\"change\""))) == 12

"""Zones and apportioning in QGIS, against exactextract and GEOS."""

import numpy as np
import pytest
import shapely
from shapely import box

from support.qgis_app import Recorder
from support.qgis_areas import class_areas, metrics, on_grid, records
from support.qgis_vectors import choice, mosaic, output, refusal, rows, run, scratch, shapes, squares
from support.rasters import patches, write
from support.vectors import BOW_TIE

pytestmark = pytest.mark.usefixtures("processing")

ZONES, PATCHES = on_grid(mosaic(5, count=12)), on_grid(mosaic(6, count=40))
UTM = "EPSG:32612"


@pytest.fixture
def cover(tmp_path):
    return write(tmp_path / "cover.tif", patches(seed=3), patches(), nodata=1)


def assert_metrics(layer, areas_by_zone):
    for found, areas in zip(records(layer), areas_by_zone):
        expected = metrics(areas)
        assert {key: found[key] for key in expected} == pytest.approx(expected, rel=1e-6, abs=1e-7)
    assert layer.featureCount() == len(areas_by_zone)


def test_a_raster_against_exactextract(cover, tmp_path):
    zones = scratch(ZONES, crs=UTM)
    result = output("zonal", zones, COVER=cover, BAND=2, IGNORE="2,3", OUTPUT=tmp_path / "out.gpkg")
    assert_metrics(result, class_areas(cover, ZONES, np.ma.masked_less(patches(), 4)))
    assert (shapes(result), result.crs()) == (ZONES, zones.crs())


def test_polygons_against_geos():
    uses = [("farm", "forêt", "town", None)[number % 4] for number in range(len(PATCHES))]
    zones, land = scratch(ZONES, crs=UTM), scratch(PATCHES, crs=UTM, use=("string", uses))
    result = output("zonalpolygons", zones, COVER=land, COVER_FIELD="use")
    classes = {use: shapely.union_all(PATCHES[start::4]) for start, use in enumerate(uses[:3])}
    areas = [{use: (zone & shape).area for use, shape in classes.items() if zone.intersects(shape)} for zone in ZONES]
    assert_metrics(result, areas)
    indexes = {"INPUT_INDEX": run("buildindex", zones)["OUTPUT"], "COVER_INDEX": run("buildindex", land)["OUTPUT"]}
    assert rows(output("zonalpolygons", zones, COVER=land, COVER_FIELD="use", **indexes)) == rows(result)


def test_chosen_metrics_of_selected_zones_in_their_own_crs(cover):
    polygons = [box(0, 0, 1, 1), box(-112, 36, -110, 37), None, box(-112, 30, -111, 31)]
    zones = scratch(polygons, crs="EPSG:4326", Share=("string", ["a", "b", None, "d"]))
    zones.selectByIds([2, 3, 4])
    given = {"METRICS": [6, 10], "CLASSES": "2,3,99", "MAX_CLASSES": 22, "NO_SHARES": True}
    result = output("zonal", choice(zones, True), None, feedback := Recorder(), COVER=cover, **given)
    counts = np.bincount(patches(seed=3).ravel())[2:]
    assert result.fields().names() == ["Share", "class_area", "relative_richness", "share_2"]
    assert {row[0]: (row[1:], shape) for row, shape in zip(rows(result), shapes(result))} == {
        "b": (pytest.approx((900 * counts.sum(), 50, counts[:2].sum() / counts.sum())), polygons[1]),
        None: ((0, None, None), None),
        "d": ((0, None, None), polygons[3]),
    }
    assert result.crs() == zones.crs()
    assert any("'Chosen classes' lists '99'" in text for text in feedback.warnings)


def test_more_zones_than_one_batch_stay_in_step():
    cells = squares(70)
    zones = scratch(cells, n=("integer", range(len(cells))))
    land = scratch([box(x, 0, x + 1, 99) for x in range(30)], strip=("integer", range(30)))
    found = records(output("zonalpolygons", zones, COVER=land, COVER_FIELD="strip"))
    assert [row["n"] for row in found] == list(range(len(cells)))
    assert [row["majority"] for row in found] == [n // 70 if n < 30 * 70 else None for n in range(len(cells))]


def test_empty_layers(cover):
    empty, one = scratch([], crs=UTM, n=("integer", [])), scratch(ZONES[:1], crs=UTM)
    result = output("zonal", empty, COVER=cover, METRICS=[5])
    assert (result.fields().names(), rows(result)) == (["n", "class_area", "richness"], [])
    assert rows(output("zonalpolygons", one, COVER=empty, COVER_FIELD="n", METRICS=[5, 8])) == [(0, 0, None)]
    assert rows(output("apportion", empty, TARGET=one, COUNTS=["n"])) == [(None,)]


def test_apportioning_against_geos():
    people = [None, *range(1, len(PATCHES))]
    columns = {"people": ("integer", people), "Income": ("string", [f"{n}.5" for n in range(len(PATCHES))])}
    source, target = scratch(PATCHES, crs=UTM, **columns), scratch(ZONES, crs=UTM, people=("integer", [0] * len(ZONES)))
    result = output("apportion", source, None, feedback := Recorder(), TARGET=target, COUNTS="people", RATES=["income"])
    shared = shapely.area(shapely.intersection(np.array(ZONES)[:, None], PATCHES))
    counts = shared @ (np.arange(len(PATCHES)) / shapely.area(PATCHES))
    rates = shared @ (np.arange(len(PATCHES)) + 0.5) / shared.sum(axis=1)
    assert result.fields().names() == ["people", "people_2", "Income"]
    assert rows(result) == [pytest.approx((0, count, rate)) for count, rate in zip(counts, rates)]
    assert feedback.warnings == []


def test_targets_keep_their_crs_and_a_lost_total_is_reported():
    source = scratch([box(499_000, 5_000_000, 501_000, 5_001_000)], people=("double", [10]))
    east = scratch([box(15, 44, 16, 46)], crs="EPSG:4326")
    result = output("apportion", source, None, feedback := Recorder(), TARGET=east, COUNTS=["people"])
    assert (rows(result), shapes(result), result.crs()) == ([(pytest.approx(5),)], shapes(east), east.crs())
    assert "'people' sums to 10 in the source" in feedback.warnings[0]


def test_refusals(cover, tmp_path):
    zones = scratch(ZONES, "zones", crs=UTM, use=("string", ["farm"] * len(ZONES)))
    many = write(tmp_path / "many.tif", np.arange(60 * 83, dtype="int16").reshape(60, 83))
    out = run("zonal", zones, COVER=cover, OUTPUT=tmp_path / "out.gpkg")["OUTPUT"]

    def said(algorithm, layer=zones, feedback=None, **parameters):
        return refusal(tmp_path, algorithm, layer, None, feedback, OUTPUT=out, **parameters)

    assert "share and 'Chosen classes' need each other" in said("zonal", COVER=cover, METRICS=[10])
    assert "give 'Leave out the share of each class'" in said("zonal", COVER=many)
    assert "self-intersection" in said("zonal", scratch([BOW_TIE], crs=UTM), COVER=cover, INVALID=2)
    assert "is the input" in said("zonal", out, COVER=cover)
    assert "COVER_FIELD" in said("zonalpolygons", COVER=zones)
    assert "'zones' has no field 'n'; choose from: use" in said("zonalpolygons", COVER=zones, COVER_FIELD="n")
    assert "choose fields in 'Counts' or 'Rates'" in said("apportion", TARGET=zones)
    assert "'farm' is not a number; correct it in the field 'use'" in said("apportion", TARGET=zones, RATES="use")
    for percent in (10, 50, 100):
        assert "cancelled" in said("zonal", feedback=Recorder(cancel_at=percent), COVER=cover)

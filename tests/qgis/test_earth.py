"""QGIS's algorithms on layers in different CRSs, across the antimeridian and around the poles."""

import numpy as np
import pytest
import shapely
from osgeo import gdal
from qgis.core import QgsCoordinateReferenceSystem, QgsProcessingContext
from shapely import box

from support import earth, rasters, vectors
from support.qgis_app import Recorder
from support.qgis_areas import records
from support.qgis_vectors import output, refusal, rows, run, scratch, shapes
from support.vectors import numbered

pytestmark = pytest.mark.usefixtures("processing")

LANDS = earth.world()
WITHOUT_CODE = "+proj=longlat +ellps=WGS84"


def by_pair(layer, column="area", names="ab"):
    return {(row[names[0]], row[names[1]]): row[column] for row in records(layer)}


def said(*arguments, **parameters):
    feedback = Recorder()
    run(*arguments, feedback=feedback, **parameters)
    return " ".join(feedback.warnings)


@pytest.fixture(scope="module")
def lands(tmp_path_factory):
    return numbered(tmp_path_factory.mktemp("earth") / "land.gpkg", LANDS, epsg=4326)


@pytest.mark.parametrize("crs", earth.SYSTEMS)
def test_plots_anywhere_against_the_world(crs, lands, tmp_path):
    plots = earth.plots(crs, LANDS, count=1, seed=3)[-1:]
    expected = earth.shared(plots, crs, LANDS)
    percentages = earth.shares(expected, len(LANDS) - 1)
    layer = numbered(tmp_path / "plot.gpkg", plots, epsg=crs)
    found = by_pair(output("tabulate", lands, layer, INPUT_FIELD="land", OVERLAY_FIELD="plot"), names="ba")
    # QGIS and pyproj may choose datum shifts that differ by a metre.
    earth.assert_same(found, expected, 2 * earth.SIDE)
    table = output("tabulate", layer, lands, INPUT_FIELD="plot", OVERLAY_FIELD="land")
    earth.assert_same(by_pair(table, "percent"), percentages, 0.15)
    cover = rasters.over(tmp_path / "plot.tif", np.zeros((7, 9), "uint8"), plots[0].bounds, crs)
    as_zones = output("tabulatezones", lands, cover, INPUT_FIELD="land")
    earth.assert_same(by_pair(as_zones, names="ba"), by_pair(table), 1e-5 * sum(by_pair(table).values()))


def test_a_grid_that_reaches_beyond_its_map(tmp_path):
    grid = numbered(tmp_path / "grid.gpkg", [box(-2e7, -1e7, 0, 1e7), box(0, -1e7, 2e7, 1e7)], epsg="ESRI:54009")
    plots = scratch([box(177, 60, 180, 63), box(-180, -3, -170, 3)], crs="EPSG:4326")
    assert [row[3] for row in rows(output("tabulate", plots, grid))] == pytest.approx([100, 100], abs=1e-3)


def test_a_union_keeps_the_rest_of_the_world_or_names_it(lands, tmp_path):
    plot = scratch([box(5e5, 6e6, 5.1e5, 6.01e6)])
    assert "cannot hold all of" in refusal(tmp_path, "union", plot, lands, OUTPUT=tmp_path / "out.gpkg")
    pieces = shapes(output("union", plot, scratch([box(0, 40, 30, 70), box(-60, 0, -50, 10)], crs="EPSG:4326")))
    assert [piece.is_valid for piece in pieces] == [True] * 3
    assert earth.moved(pieces[2], "EPSG:32633", "EPSG:4326").area == pytest.approx(100)


@pytest.mark.parametrize("east", [300, -300])
def test_the_projects_datum_shift_holds(east):
    source, target = (QgsCoordinateReferenceSystem(code) for code in ("EPSG:4230", "EPSG:32633"))
    context = QgsProcessingContext()
    shifts = context.transformContext()
    steps = "+proj=unitconvert +xy_in=deg +xy_out=rad", "+proj=utm +zone=33 +ellps=WGS84", f"+proj=affine +xoff={east}"
    shifts.addCoordinateOperation(source, target, " +step ".join(["+proj=pipeline", *steps]))
    context.setTransformContext(shifts)
    plot, land = scratch([box(499_000, 5.5e6, 501_000, 5.501e6)]), scratch([box(15, 0, 170, 80)], crs="EPSG:4230")
    (piece,) = shapes(output("intersection", plot, land, context=context))
    assert piece.bounds[0] == pytest.approx(500_000 + east, abs=0.02)


def test_longitudes_to_360_meet_those_to_180():
    east = scratch([box(0, 0, 10, 10), box(350, 0, 360, 10)], crs="EPSG:4326", n=("integer", [0, 1]))
    west = scratch([box(-5, 0, 5, 10)], crs="EPSG:4326")
    assert [row[3] for row in rows(output("tabulate", west, east))] == pytest.approx([50, 50])
    assert rows(output("locate", scratch([shapely.Point(-5, 5)], kind="Point", crs="EPSG:4326"), east)) == [(1,)]
    lines = [
        scratch([f"LINESTRING({text})"], kind="LineString", crs="EPSG:4326") for text in ("-9 0, 0 9", "355 0, 355 9")
    ]
    assert shapes(output("crossings", lines[0], INTERSECT=lines[1])) == [shapely.Point(-5, 4)]


def test_degrees_without_a_code_or_a_crs(tmp_path):
    cells = np.repeat([[1, 1], [2, 2]], 30, axis=0)
    halves = [earth.ground_area(box(10, south, 12, south + 30)) for south in (0, 30)]
    zones = numbered(tmp_path / "zones.gpkg", [box(10, 0, 12, 60)], epsg=WITHOUT_CODE)
    assert [row[2] for row in rows(output("tabulate", zones, zones))] == pytest.approx([sum(halves)])
    for cover in (
        rasters.over(tmp_path / "cover.tif", cells[::-1].astype("uint8"), (10, 0, 12, 60), WITHOUT_CODE),
        rasters.netcdf(tmp_path / "cover.nc", cells, [10.5, 11.5], np.arange(60) + 0.5),
    ):
        assert [row[2] for row in rows(output("tabulaterasters", cover, cover))] == pytest.approx(halves)
        assert records(output("zonal", zones, COVER=cover))[0]["class_area"] == pytest.approx(sum(halves))
        run("richness", cover, RADIUS=200_000, UNITS=2, OUTPUT=(out := tmp_path / f"{cover.suffix[1:]}.tif"))
        assert (rasters.read(out) == 2).sum() == 4
        assert gdal.Open(str(out)).GetSpatialRef().IsGeographic()
    uneven = rasters.netcdf(tmp_path / "uneven.nc", cells[:4], [10.5, 11.5], [10, 11, 23, 56])
    assert "not evenly spaced" in refusal(tmp_path, "tabulaterasters", uneven, uneven)


def test_geojson_keeps_its_place(tmp_path):
    crs, plot = "+proj=aea +lat_0=50 +lon_0=-154 +lat_1=55 +lat_2=66 +datum=WGS84", box(0, 1e6, 100, 1.00005e6)
    layer, out = numbered(tmp_path / "a.shp", [plot], epsg=crs), tmp_path / "out.geojson"
    assert "is reprojected to WGS 84" in said("intersection", layer, layer, OUTPUT=out)
    assert earth.moved(vectors.read(out)[0][0], "EPSG:4326", crs).hausdorff_distance(plot) < 1e-6


@pytest.mark.parametrize(("epsg", "is_off"), [(3857, True), (32632, False)])
def test_a_distorted_scale_is_warned_of(epsg, is_off, tmp_path):
    plot = earth.moved(box(10, 60.05, 10.01, 60.055), "EPSG:4326", f"EPSG:{epsg}").envelope
    layer, points = scratch([plot], crs=f"EPSG:{epsg}"), scratch([plot.centroid], kind="Point", crs=f"EPSG:{epsg}")
    cover = rasters.over(tmp_path / "a.tif", rasters.patches(), plot.bounds, epsg)
    for text, factor in (
        (said("union", layer, layer), "areas here 4.00"),
        (said("tabulaterasters", cover, cover), "areas here 4.00"),
        (said("zonal", layer, COVER=cover), "areas here 4.00"),
        (said("coverage", layer), "areas here 4.00"),
        (said("tinvolume", cover, cover), "areas here 4.00"),
        (said("richness", cover, RADIUS=50, UNITS=2), "distances here 2.00"),
        (said("nearby", None, POINTS=points, SITES=points, RADIUS=50, UNITS=1), "distances here 2.00"),
        (said("nearbyraster", None, POINTS=points, RADIUS=500, UNITS=1), "distances here 2.00"),
        (said("thin", None, POINTS=points, UNITS=1), "distances here 2.00"),
    ):
        assert (factor in text) if is_off else not text, text


def test_two_rasters_by_zone(tmp_path):
    before, after = (
        rasters.write(tmp_path / f"{n}.tif", np.array([row], "uint8")) for n, row in enumerate([[1, 1], [1, 2]])
    )
    boxes = [box(500_000, 3_999_970, 500_045, 4_000_000), box(500_045, 3_999_970, 500_075, 4_000_000)]
    zones, feedback = scratch(boxes, crs="EPSG:32612", day=("date", ["2020-01-02", "2020-01-01"])), Recorder()
    table = output(
        "tabulaterasters", before, after, feedback, ZONES=zones, ZONES_FIELD="day", REPORT=tmp_path / "a.html"
    )
    assert table.fields().names() == ["zone", "a", "b", "area", "percent"]
    assert [(row[0].day(), *row[1:4]) for row in rows(table)] == [(1, 1, 2, 450), (2, 1, 1, 900), (2, 1, 2, 450)]
    assert "1 of 2 zones lie partly off the raster" in " ".join(feedback.warnings)
    assert rows(output("tabulaterasters", before, after, ZONES=zones, WIDE=True)) == [(1, 1, 900, 450), (2, 1, 0, 450)]


def named(polygons, names, crs="EPSG:32612"):
    return scratch(polygons, crs=crs, label=("string", names))


def change(zones, before, after):
    outputs = dict.fromkeys(["zonal:Change", "transitions:Transitions"], "TEMPORARY_OUTPUT")
    results = run("changebyzone", None, ZONES=zones, NAME_FIELD="label", BEFORE=before, AFTER=after, **outputs)
    return [rows(results[name]) for name in outputs]


def test_the_change_model_reads_no_overviews_and_takes_any_whole_number(tmp_path):
    fine = np.random.default_rng(0).choice([11, 41, 8_100_000_000], (90, 90)).astype("float64")
    after = rasters.write(tmp_path / "after.tif", fine, transform=(500_000, 10, 0, 4_000_000, 0, -10))
    gdal.Open(str(after), gdal.GA_Update).BuildOverviews("CUBIC", [2, 3])
    before = rasters.write(tmp_path / "before.tif", fine[1::3, 1::3])
    boxes = [box(500_000, 3_999_100, 500_900, 4_000_000)] * 2 + [box(0, 0, 1, 1)]
    zones, transitions = change(named(boxes, ["all", None, "off"]), before, after)
    assert sorted(zones, key=str) == [("all", 810_000, 0), ("off", 0, None), (None, 810_000, 0)]
    assert [row[1:3] for row in transitions if row[0] == "all"] == [(11, 11), (41, 41), (8_100_000_000,) * 2]


def test_the_habitat_model_across_the_antimeridian(tmp_path):
    park = earth.moved(box(179.95, -16.8, 180.05, -16.7), "EPSG:4326", "EPSG:3460").envelope
    cover = rasters.over(tmp_path / "cover.tif", np.ones((50, 50), "uint8"), park.buffer(9000).bounds, 3460)
    far = earth.moved(box(-179.99, 60, -179.9, 61), "EPSG:4326", "EPSG:3460")
    outputs = dict.fromkeys(["each:Surroundings", "all:Totals"], "TEMPORARY_OUTPUT")
    parks = named([park, far], ["Taveuni", "far"], "EPSG:3460")
    results = run(
        "habitatnearprotectedareas", None, PROTECTED=parks, NAME_FIELD="label", COVER=cover, CLASSES="1", **outputs
    )
    ring = park.buffer(5000, 64).area - park.area
    totals = {row["zone"]: row["habitat_area"] for row in records(results["all:Totals"])}
    assert totals == pytest.approx({"inside": park.area, "near": ring}, rel=1e-3)
    each = {row["label"]: row["habitat_area"] for row in records(results["each:Surroundings"])}
    assert each == pytest.approx({"Taveuni": ring, "far": 0}, rel=1e-3)

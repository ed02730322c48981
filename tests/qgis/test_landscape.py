"""Landscape metrics in QGIS, against the command."""

import numpy as np
import pytest
import shapely
from osgeo import ogr
from qgis.core import QgsProcessingContext, QgsProcessingOutputLayerDefinition, QgsProject, QgsRasterLayer

from support import rasters, vectors
from support.earth import moved
from support.landscapes import CELLS, NAMES, SITES, ZONES, assert_same_metrics, measured
from support.qgis_app import Recorder
from support.qgis_areas import records
from support.qgis_vectors import choice, output, refusal, run, scratch, shapes

pytestmark = pytest.mark.usefixtures("processing")

UTM = "EPSG:32612"
LEVELS = ["landscape", "class", "patch"]


@pytest.fixture
def cover(tmp_path):
    return rasters.write(tmp_path / "cover.tif", CELLS, nodata=0)


@pytest.fixture
def zones(tmp_path):
    return vectors.write(tmp_path / "zones.gpkg", ZONES, 32612, kind=ogr.wkbPolygon, name_1=(ogr.OFTString, NAMES))


@pytest.mark.parametrize("level", range(3))
def test_a_whole_raster_and_its_zones(level, cover, zones, tmp_path):
    given = {"LEVEL": level, "METRICS": [0], "NEIGHBOURS": 1, "EDGE_DEPTH": 50, "EDGE_UNITS": 1, "IGNORE": "3"}
    options = f"--level {LEVELS[level]} --metric all --neighbours 4 --edge-depth 50 --edge-units metres --ignore 3"
    assert_same_metrics(records(output("landscape", cover, **given)), measured(cover, *options.split()))
    layer = output("landscapezones", cover, ZONES=zones, OUTPUT=tmp_path / "out.gpkg", **given)
    expected = measured(cover, "--zones", zones, *options.split())
    assert_same_metrics(records(layer), expected)
    assert [row["name_1"] for row in records(layer)] == [NAMES[int(row["zone"]) - 1] for row in expected]
    assert shapes(layer) == (ZONES if level == 0 else [None] * len(expected))


def test_selected_zones_in_another_crs_and_zones_by_name(cover, zones):
    in_degrees = [moved(shapely.segmentize(zone, 50), UTM, "EPSG:4326") for zone in ZONES]
    layer = scratch(in_degrees, crs="EPSG:4326", name_1=("string", NAMES))
    named = records(output("landscapezones", cover, ZONES=layer, NAME_FIELD="name_1"))
    assert [row["zone"] for row in named] == [None, "=west", "forêt"]
    assert_same_metrics(named, measured(cover, "--zones", zones, "--zones-field", "name_1"))
    layer.selectByIds([2])
    result = output("landscapezones", cover, ZONES=choice(layer, True), LEVEL=1, LAYOUT=2, PREFIX="old_")
    expected = measured(cover, "--zones", zones, "--level", "class", "--layout", "wide")[1]
    assert (shapes(result), records(result)[0]["old_PLAND_2"]) == (in_degrees[1:2], expected["PLAND_2"])


def test_sites_in_another_crs(cover, tmp_path):
    in_degrees = [moved(site, UTM, "EPSG:4326") for site in SITES]
    log = Recorder()
    sites = scratch(in_degrees, kind="Point", crs="EPSG:4326")
    layer = output("landscapesites", cover, feedback=log, SITES=sites, RADIUS="40, 400", LEVEL=1)
    plots = vectors.write(tmp_path / "plots.gpkg", SITES, 32612)
    assert_same_metrics(records(layer), measured(cover, "--sites", plots, "--radius", "40,400", "--level", "class"))
    assert (shapes(layer)[::2], layer.crs()) == (in_degrees, sites.crs())
    assert "2 wholly" in log.warnings[0]


def test_patch_numbers_are_the_commands_and_get_colours(cover, tmp_path):
    rows = measured(cover, "--level", "patch", "--neighbours", 4, "--patches", tmp_path / "pid.tif")
    context = QgsProcessingContext()
    loaded = QgsProcessingOutputLayerDefinition(str(tmp_path / "out.tif"), QgsProject.instance())
    import processing

    given = {"INPUT": str(cover), "NEIGHBOURS": 1, "OUTPUT": loaded}
    results = processing.run("quadrat:patches", given, context=context, is_child_algorithm=True)
    assert results["COUNT"] == len(rows)
    assert np.array_equal(rasters.read(results["OUTPUT"]), rasters.read(tmp_path / "pid.tif"))
    layer = QgsRasterLayer(results["OUTPUT"])
    context.layerToLoadOnCompletionDetails(results["OUTPUT"]).postProcessor().postProcessLayer(layer, context, None)
    shader = layer.renderer().shader()
    assert len({shader.shade(number) for number in range(1, 21)}) == 20


def test_refusals_name_the_dialogs_parameters(cover, tmp_path):
    assert "set 'Level' to class" in refusal(tmp_path, "landscape", cover, METRICS=[1])
    sites = scratch(SITES, kind="Point", crs=UTM)
    assert "give 'Radii (metres)'" in refusal(tmp_path, "landscapesites", cover, SITES=sites, RADIUS=" ")
    assert "give a polygon layer" in refusal(tmp_path, "landscapezones", cover, ZONES=sites)


def test_a_shapefile_may_not_cut_the_class_off_a_field(cover, zones, tmp_path):
    given = {"ZONES": zones, "LEVEL": 1, "LAYOUT": 2, "PREFIX": "old_", "OUTPUT": tmp_path / "out.shp"}
    assert "would cut the class off the field" in refusal(tmp_path, "landscapezones", cover, **given)


@pytest.mark.parametrize(("size", "is_warned_of"), [(30, False), (60, True)])
def test_the_model_warns_of_two_cell_sizes(size, is_warned_of, cover, zones, tmp_path):
    grid = (500_000, size, 0, 4_000_000, 0, -size)
    later = rasters.write(tmp_path / "later.tif", CELLS[:50], nodata=0, transform=grid)
    log = Recorder()
    given = {"DISTRICTS": zones, "NAME_FIELD": "name_1", "BEFORE": cover, "AFTER": later}
    run("fragmentationbydistrict", None, feedback=log, **given, **{"result:Fragmentation": "TEMPORARY_OUTPUT"})
    assert any("cells of different sizes" in text for text in log.warnings) == is_warned_of


def test_the_model_of_two_dates(cover, tmp_path):
    later = rasters.write(tmp_path / "later.tif", np.where(np.arange(83) % 9, CELLS, 4).astype("uint8"), nodata=0)
    zones = vectors.write(tmp_path / "z.gpkg", ZONES[:3], 32612, kind=ogr.wkbPolygon, zone=(ogr.OFTString, NAMES[:3]))
    given = {"DISTRICTS": zones, "NAME_FIELD": "zone", "BEFORE": cover, "AFTER": later, "IGNORE": "4"}
    result = run("fragmentationbydistrict", None, **given, **{"result:Fragmentation": "TEMPORARY_OUTPUT"})
    options = ["--zones", zones, "--zones-field", "zone", "--ignore", 4, "--metric", "pd,ed,mesh,mesh_cbc"]
    found = records(result["result:Fragmentation"])
    assert [row.pop("zone") for row in found] == NAMES[:2]
    for row, before, after in zip(found, measured(cover, *options), measured(later, *options)):
        dates = {"before": before, "after": after}
        expected = {f"{date}_{name}": own[name] for date, own in dates.items() for name in list(own)[1:]}
        row.pop("fid", None)
        assert row == pytest.approx(expected | {"MESH_change": 100 * (after["MESH"] / before["MESH"] - 1)})
        assert row["MESH_change"] < 0

"""Rasters as people have them in QGIS, the classes that their values stand for, and the formats of results."""

import numpy as np
import pytest
from osgeo import gdal, ogr
from shapely import box

from support import files, rasters, vectors
from support.hosts import quadrat
from support.qgis_app import Recorder
from support.qgis_vectors import output, refusal, rows, run

pytestmark = pytest.mark.usefixtures("processing")

CELL_AREA = 900
ZONE = box(499_000, 3_990_000, 509_000, 4_001_000)


@pytest.fixture
def cover(tmp_path):
    def write(name, cells, dtype="uint8", **settings):
        return rasters.write(tmp_path / name, np.array(cells, dtype), **settings)

    return write


@pytest.fixture
def zones(tmp_path):
    return vectors.numbered(tmp_path / "zones.gpkg", [ZONE], epsg=32612)


def areas(*layers, **parameters):
    """The rows of a tabulation without their percentage."""
    return [row[:-1] for row in rows(output("tabulaterasters", *layers, **parameters))]


def test_an_ascii_grid_keeps_eight_digits(tmp_path):
    assert areas(files.basins(tmp_path / "basins.asc")) == [(17010101 + code, 1) for code in range(4)]


@pytest.mark.parametrize("source", files.NAME_SOURCES)
def test_the_names_of_classes(source, tmp_path):
    areas(files.named_classes(tmp_path, source), REPORT=tmp_path / "out.html")
    assert files.names_in(tmp_path / "out.html") == files.CLASS_NAMES


def test_one_layer_gives_the_area_of_each_class(cover, tmp_path):
    assert areas(cover("cover.tif", [[1, 2], [2, 0]], nodata=0)) == [(1, CELL_AREA), (2, 2 * CELL_AREA)]
    parcels = files.parcels(tmp_path / "parcels.gpkg")
    assert [row[:2] for row in rows(output("tabulate", parcels, INPUT_FIELD="use"))] == [(1, 200), (2, 100)]


def test_nodata_and_ignored_values_of_one_raster(cover, zones):
    loss = cover("loss.tif", [[0, 0], [0, 1]], nodata=0)
    assert next(output("zonal", zones, COVER=loss, NODATA="none").getFeatures())["share_1"] == 0.25
    assert areas(loss, loss, INPUT_NODATA="none") == [(1, 1, CELL_AREA)]
    layers = cover("zones.tif", [[10, 10], [11, 11]]), cover("cover.tif", [[11, 41], [41, 41]])
    assert areas(*layers, OVERLAY_IGNORE="11") == [(10, 41, CELL_AREA), (11, 41, 2 * CELL_AREA)]


def test_continuous_values_are_warned_of_and_can_be_binned(cover, zones):
    heights = np.random.default_rng(1).uniform(0, 100, (20, 20)).astype("float32")
    layer = cover("heights.tif", heights, "float32")
    feedback = Recorder()
    areas(layer, feedback=feedback)
    assert "Number of bins" in feedback.warnings[0]
    expected = list(enumerate(CELL_AREA * np.histogram(heights, range(0, 101, 25))[0]))
    assert areas(layer, BIN_WIDTH=25) == expected
    assert [row[1:3] for row in rows(output("tabulatezones", zones, layer, BIN_WIDTH=25))] == expected


def test_a_picture_is_warned_of(zones, tmp_path):
    picture = files.picture(tmp_path / "picture.tif")
    for algorithm, layer in (("zonal", zones), ("richness", picture)):
        feedback = Recorder()
        run(algorithm, layer, feedback=feedback, COVER=picture, RADIUS=1)
        assert "RGB picture" in feedback.warnings[0]


def test_the_log_has_the_size_of_the_window(cover):
    feedback = Recorder()
    run("richness", cover("cover.tif", rasters.patches()), feedback=feedback, RADIUS=2)
    assert any("5 x 5 cells (150 x 150 m)" in line for line in feedback.log)


@pytest.mark.parametrize("option", ["COMPRESS=JPEG", "NBITS=1"])
def test_a_lossy_creation_option_is_refused(option, cover, tmp_path):
    layer = cover("cover.tif", rasters.patches())
    said = refusal(tmp_path, "richness", layer, RADIUS=1, CREATION_OPTIONS=option, OUTPUT=tmp_path / "out.tif")
    assert "loses precision" in said
    assert "disk" not in said


def test_a_cloud_optimised_geotiff(cover):
    cells = rasters.patches()
    result = run("richness", cover("cover.tif", cells), RADIUS=1, CREATION_OPTIONS="LAYOUT=COG")["OUTPUT"]
    assert rasters.describe(result)["metadata"]["IMAGE_STRUCTURE"]["LAYOUT"] == "COG"
    assert (rasters.read(result) == rasters.richness(cells, 1)).all()


def test_netcdf_has_a_variable_for_each_metric(cover, tmp_path):
    layer = cover("cover.tif", rasters.patches())
    for name in ("out.nc", "out.tif"):
        run("diversity", layer, RADIUS=1, METRICS=[0, 1], OUTPUT=tmp_path / name)
    for name, band in zip(files.variables("shannon", "simpson"), gdal.Open(str(tmp_path / "out.tif")).ReadAsArray()):
        assert (rasters.read(f'NETCDF:"{tmp_path}/out.nc":{name}') == band).all()


def test_majority_keeps_the_type_and_the_colours(tmp_path):
    cells = np.array([[1, 1, 1, 5, 5, 5, 0]], "uint8")
    layer = files.coloured(tmp_path / "cover.tif", cells, nodata=0)
    result = run("diversity", layer, RADIUS=1, METRICS=[8])["OUTPUT"]
    ours, theirs = (rasters.describe(path)["bands"][0] for path in (result, layer))
    assert [ours[key] for key in ("type", "noDataValue", "colorTable")] == ["Byte", 0, theirs["colorTable"]]
    assert (rasters.read(result) == cells).all()


@pytest.mark.parametrize(("nodata", "cell", "codes"), files.TEXT_GRIDS)
def test_an_ascii_grid_with_long_codes_or_an_extreme_nodata(nodata, cell, codes, tmp_path):
    grid = files.text_grid(tmp_path / "codes.asc", nodata, [*codes, cell])
    assert [row[0] for row in rows(output("tabulaterasters", grid, None))] == codes


def test_a_cloud_optimised_geotiff_by_its_extension(cover, tmp_path):
    run("richness", cover("cover.tif", rasters.patches()), RADIUS=1, OUTPUT=tmp_path / "out.cog")
    assert gdal.Open(str(tmp_path / "out.cog")).GetMetadataItem("LAYOUT", "IMAGE_STRUCTURE") == "COG"


@pytest.mark.parametrize("source", files.NAME_SOURCES)
def test_majority_keeps_the_names_of_classes(source, tmp_path):
    most = run("diversity", files.named_classes(tmp_path, source), RADIUS=0, METRICS=[8], OUTPUT=tmp_path / "most.tif")
    quadrat("tabulate", most["OUTPUT"], tmp_path / "out.csv", "--report", tmp_path / "out.html")
    assert files.names_in(tmp_path / "out.html") == files.CLASS_NAMES


def test_a_model_guards_the_formulas_in_its_csv(cover, tmp_path):
    named = vectors.write(tmp_path / "named.gpkg", [ZONE], 32612, kind=ogr.wkbPolygon, name_1=(ogr.OFTString, ["=1+1"]))
    layer = cover("cover.tif", [[1, 1]])
    outputs = {"zonal:Change": "TEMPORARY_OUTPUT", "transitions:Transitions": tmp_path / "out.csv"}
    run("changebyzone", None, ZONES=named, NAME_FIELD="name_1", BEFORE=layer, AFTER=layer, **outputs)
    assert files.column(tmp_path / "out.csv", "zone") == ["'=1+1"]

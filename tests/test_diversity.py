"""Diversity, several radii and metres in the command, in QGIS and in GRASS. The engine's tests have the brute force."""

import json
import math

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import (
    QgsApplication,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
    QgsRasterLayer,
)

from support.awkward import CELLS, VALID
from support.hosts import Grass, quadrat
from support.qgis_app import Recorder
from support.rasters import describe, patches, richness, write

METRICS = "shannon,simpson,modified-simpson,shannon-evenness,simpson-evenness,richness,relative-richness,"
METRICS += "richness-density,majority,majority-share,share"
FEET = 1200 / 3937


@pytest.fixture
def source(tmp_path):
    return write(tmp_path / "in.tif", CELLS * VALID, nodata=0)


def bands(path):
    dataset = gdal.Open(str(path))
    named = (dataset.GetRasterBand(number + 1) for number in range(dataset.RasterCount))
    return {band.GetDescription(): band.ReadAsArray() for band in named}


def measured(source, *options, command="diversity"):
    quadrat(command, source, source.with_name("out.tif"), "--overwrite", *options)
    return bands(source.with_name("out.tif"))


def assert_same(ours, expected):
    assert list(ours) == list(expected)
    for name, cells in expected.items():
        np.testing.assert_array_equal(ours[name], cells, name)


def test_fragstats_figures_for_augusta(data, tmp_path):
    options = ["--radius", 1000, "--metric", "richness,shannon,simpson", "--json"]
    done = quadrat("diversity", data / "landcover/augusta_nlcd2011.tif", tmp_path / "out.tif", *options)
    assert np.round(json.loads(done.stdout)["ranges"], 4).tolist() == [[15, 15], [1.9942, 1.9942], [0.8008, 0.8008]]


def test_a_window_worked_by_hand(tmp_path):
    source = write(tmp_path / "in.tif", np.array([[7, 7, 3], [3, 9, 0], [0, 5, 5]], "uint8"), nodata=0)
    found = measured(source, "--radius", 1, "--metric", METRICS, "--classes", "7,9", "--ignore", 5, "--max-classes", 4)
    shannon = -0.8 * math.log(0.4) - 0.2 * math.log(0.2)
    expected = [shannon, 0.64, -math.log(0.36), shannon / math.log(3), 0.96, 3, 75, 3 / 0.0045, 3, 0.4, 0.6]
    assert list(found) == METRICS.split(",")
    assert [cells[1, 1] for cells in found.values()] == pytest.approx(expected, rel=1e-7)
    assert all(np.isnan(cells[2]).all() for cells in found.values())
    assert {(band["type"], band["noDataValue"]) for band in describe(tmp_path / "out.tif")["bands"]} == {
        ("Float32", "NaN")
    }


def test_several_radii_of_richness(source):
    expected = {f"richness_r{radius}": richness(CELLS, radius, "disk", VALID & (CELLS != 2)) for radius in (5, 1.5, 0)}
    assert_same(measured(source, "--radius", "5,1.5,0", "--shape", "disk", "--ignore", 2, command="richness"), expected)


def test_metres_in_a_crs_in_feet(tmp_path):
    source = write(tmp_path / "in.tif", CELLS, epsg=2264)
    ours = measured(source, "--radius", 40, "--units", "meters", "--shape", "disk", command="richness")
    assert np.array_equal(ours["richness"], richness(CELLS, 40, "disk", steps=(30 * FEET, 30 * FEET)))
    density = measured(source, "--radius", 0, "--metric", "richness-density")["richness-density"]
    assert density == pytest.approx(1e6 / (30 * FEET) ** 2, rel=1e-7)


def test_a_global_raster_has_no_seam(tmp_path):
    cells, whole = patches((45, 90)), {"transform": (-180, 4, 0, 90, 0, -4), "epsg": 4326}
    options = ["--radius", 1.5e6, "--units", "metres", "--shape", "disk", "--metric", "shannon,richness-density"]
    plain = measured(write(tmp_path / "a.tif", cells, **whole), *options)
    turned = measured(write(tmp_path / "b.tif", np.roll(cells, 37, 1), **whole), *options)
    assert_same(turned, {name: np.roll(band, 37, 1) for name, band in plain.items()})
    options = ["--radius", 3e7, "--units", "metres", "--shape", "disk", "--metric", "richness-density"]
    assert measured(tmp_path / "a.tif", *options)["richness-density"] == pytest.approx(12 / 510_065_622, rel=2e-7)


@pytest.mark.parametrize("extension", [".img", ".nc"])
def test_other_formats_keep_every_band(extension, source, tmp_path):
    options = ["--radius", 2, "--metric", "simpson"] + ["--metric", "majority"] * (extension == ".img")
    quadrat("diversity", source, tmp_path / f"other{extension}", *options)
    assert np.array_equal(
        gdal.Open(str(tmp_path / f"other{extension}")).ReadAsArray().squeeze(),
        np.squeeze([*measured(source, *options).values()]),
        equal_nan=True,
    )


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("out.tif", ["--metric", "shanon"], "possible values: shannon"),
        ("out.tif", ["--metric", "share"], "list them in --classes"),
        ("out.tif", ["--metric", "share", "--classes", "forest"], "must be a number"),
        ("out.tif", ["--metric", "share", "--classes", "-1"], "values that uint8 cells can hold"),
        ("out.tif", ["--metric", "shannon,shannon"], "--metric lists shannon twice"),
        ("out.png", ["--metric", "shannon"], "use .tif"),
    ],
)
def test_refusals(name, options, words, source, refused, tmp_path):
    assert words in refused("diversity", source, tmp_path / name, "--radius", 2, *options)


def test_in_qgis(processing, tmp_path):
    common = {
        "RADII": "40, 90",
        "UNITS": 2,
        "SHAPE": 1,
        "IGNORE": "2",
        "MIN_VALID": 0.7,
        "OUTPUT": str(tmp_path / "q.tif"),
    }
    options = ["--radius", "40,90", "--units", "metres", "--shape", "disk", "--ignore", 2, "--min-valid", 0.7]
    for settings in ({"epsg": 2264}, {"epsg": 4269, "transform": (-100, 3e-4, 0, 60, 0, -2e-4)}):
        source = write(tmp_path / f"{settings['epsg']}.tif", CELLS * VALID, nodata=0, **settings)
        ours = common | {"INPUT": str(source), "METRICS": list(range(11)), "CLASSES": "3,4", "MAX_CLASSES": 20}
        expected = measured(source, *options, "--metric", METRICS, "--classes", "3,4", "--max-classes", 20)
        assert_same(bands(processing.run("quadrat:diversity", ours, feedback=Recorder())["OUTPUT"]), expected)
        result = processing.run("quadrat:richness", common | {"INPUT": str(source)}, feedback=Recorder())
        assert_same(bands(result["OUTPUT"]), measured(source, *options, command="richness"))
    with pytest.raises(QgsProcessingException, match="cannot read 'forest'"):
        processing.run("quadrat:diversity", ours | {"CLASSES": "3,forest"}, feedback=Recorder())
    with pytest.raises(QgsProcessingException, match="list them in 'Chosen classes'"):
        processing.run("quadrat:diversity", ours | {"CLASSES": ""}, feedback=Recorder())


@pytest.mark.parametrize(("metric", "kind"), [(0, "singlebandpseudocolor"), (8, "paletted")])
def test_results_load_with_a_style(metric, kind, processing, source, tmp_path):
    context, algorithm = QgsProcessingContext(), QgsApplication.processingRegistry().algorithmById("quadrat:diversity")
    output = QgsProcessingOutputLayerDefinition(str(tmp_path / "q.tif"), QgsProject.instance())
    results, _ = algorithm.run({"INPUT": str(source), "METRICS": [metric, 1], "OUTPUT": output}, context, Recorder())
    layer = QgsRasterLayer(results["OUTPUT"])
    context.layerToLoadOnCompletionDetails(results["OUTPUT"]).postProcessor().postProcessLayer(layer, context, None)
    assert layer.renderer().type() == kind


def exported(grass, name, folder):
    grass("r.out.bin", "--overwrite", "-f", input=name, output=folder / "cells.bin", null=-1, bytes=8)
    cells = np.fromfile(folder / "cells.bin")
    return np.where(cells == -1, np.nan, cells)


@pytest.mark.parametrize("shape", ["square", "disk"])
def test_in_grass_the_majority_is_the_mode_of_r_neighbors(shape, grass, source):
    grass.load(source, "cover")
    grass(
        "r.neighbors", "--overwrite", *["-c"] * (shape == "disk"), input="cover", output="theirs", method="mode", size=7
    )
    grass(
        "r.quadrat.diversity",
        "--overwrite",
        "-f",
        input="cover",
        output="ours",
        radius=3,
        shape=shape,
        metric="majority",
    )
    assert np.array_equal(grass.read("ours"), grass.read("theirs"))
    assert "datatype=CELL" in grass("r.info", "-g", map="ours").stdout


@pytest.mark.parametrize(
    ("epsg", "transform"), [(2264, (0, 30, 0, 0, 0, -30)), (4326, (0, 2**-11, 0, 60, 0, -(2**-12)))]
)
def test_in_grass_through_panels(epsg, transform, tmp_path):
    source = write(tmp_path / "in.tif", patches((40, 6000)), nodata=3, epsg=epsg, transform=transform)
    grass, names = Grass(tmp_path, f"EPSG:{epsg}"), ["m1", "m2", "m3", "m4"]
    grass.load(source, "cover")
    options = {"radius": "40,90", "units": "metres", "metric": "richness-density,share", "classes": "1,2", "ignore": 5}
    said = grass("r.quadrat.diversity", "--verbose", input="cover", output=",".join(names), memory=1, **options).stderr
    assert said.count("columns") > 1
    expected = measured(source, *(word for key, value in options.items() for word in (f"--{key}", value)))
    for name, cells in zip(names, expected.values()):
        np.testing.assert_allclose(exported(grass, name, tmp_path), cells.ravel(), 2e-7)
    said = grass("r.quadrat.diversity", input="cover", output="one", ok=False, **options).stderr
    assert "one map for each of" in " ".join(said.split())


def test_the_metrics_of_pattern_in_every_host(source, processing, tmp_path):
    metrics = "edge-density,aggregation,contagion,shares"
    expected = measured(source, "--radius", "2,3", "--shape", "disk", "--metric", metrics)
    codes = np.unique(CELLS[VALID])
    assert list(expected)[2:5] == ["contagion_r2", *(f"share_{code}_r2" for code in codes[:2])]
    assert len(expected) == 2 * (3 + len(codes))
    chosen = measured(source, "--radius", 2, "--shape", "disk", "--metric", "shares,share", "--classes", codes[1])
    assert_same(chosen, dict.fromkeys([f"share_{codes[1]}", "share"], expected[f"share_{codes[1]}_r2"]))

    given = {
        "INPUT": str(source),
        "RADII": "2,3",
        "SHAPE": 1,
        "METRICS": [11, 12, 13, 14],
        "OUTPUT": "TEMPORARY_OUTPUT",
    }
    assert_same(bands(processing.run("quadrat:diversity", given)["OUTPUT"]), expected)

    (tmp_path / "grass").mkdir()
    grass = Grass(tmp_path / "grass", "EPSG:32612")
    grass.load(source, "cover")
    options = {
        "input": "cover",
        "radius": 3,
        "shape": "disk",
        "metric": metrics,
        "output": "edges,clumping,mixing,part",
    }
    grass("r.quadrat.diversity", **options)
    for name, band in (("edges", "edge-density"), ("mixing", "contagion"), (f"part_{codes[-1]}", f"share_{codes[-1]}")):
        grass("r.out.gdal", "-f", "--overwrite", input=name, output=tmp_path / "map.tif", type="Float32")
        np.testing.assert_array_equal(*bands(tmp_path / "map.tif").values(), expected[f"{band}_r3"])
    options |= {"metric": "shares", "output": "part"}
    assert "exists" in grass("r.quadrat.diversity", ok=False, **options).stderr


def test_too_many_classes_for_pairs_or_for_bands(refused, tmp_path):
    source = write(tmp_path / "in.tif", np.arange(400, dtype="int16").reshape(20, 20))
    for metric in ("contagion", "shares"):
        said = refused("diversity", source, tmp_path / "out.tif", "--radius", 1, "--metric", metric)
        assert "up to 255 classes" in said
        assert "--bins" in said
    assert list(measured(source, "--radius", 1, "--metric", "shares", "--bins", 2)) == ["share_0", "share_1"]

"""quadrat:richness, installed from its ZIP, in real QGIS."""

import signal

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessingException,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProcessingModelOutput,
    QgsProcessingModelParameter,
    QgsProcessingParameterRasterLayer,
    QgsRasterDataProvider,
    QgsRasterLayer,
    QgsRasterRange,
)

from support.awkward import CELLS, MAKERS, VALID, truncated
from support.hosts import full_disk, quadrat, snapshot
from support.qgis_app import Recorder, desktop
from support.rasters import describe, patches, read, richness, write

ALGORITHM = "quadrat:richness"


@pytest.fixture
def source(tmp_path):
    return write(tmp_path / "in.tif", CELLS * VALID, nodata=0)


@pytest.fixture
def compute(processing, tmp_path):
    def call(layer, feedback=None, **parameters):
        layer = layer if isinstance(layer, QgsRasterLayer) else str(layer)
        defaults = {"INPUT": layer, "RADIUS": 3, "OUTPUT": str(tmp_path / "résultat 1.tif")}
        return processing.run(ALGORITHM, defaults | parameters, feedback=feedback or Recorder())["OUTPUT"]

    return call


@pytest.fixture
def refused(compute, tmp_path):
    def files():
        # QGIS saves statistics beside a layer whenever it lets go of one.
        return {path: content for path, content in snapshot(tmp_path).items() if not path.name.endswith(".aux.xml")}

    def attempt(*arguments, **parameters):
        before = files()
        with pytest.raises(QgsProcessingException) as caught:
            compute(*arguments, **parameters)
        assert files() == before
        assert "Traceback" not in str(caught.value)
        return str(caught.value)

    return attempt


@pytest.mark.parametrize("kind", MAKERS)
def test_rasters_as_people_store_them(kind, compute, tmp_path):
    path, cells, valid = MAKERS[kind](tmp_path)
    out = compute(path, SHAPE=1)
    assert np.array_equal(read(out), richness(cells, 3, "disk", valid))
    quadrat("richness", path, tmp_path / "command.tif", "--radius", 3, "--shape", "disk")
    keys = ("geoTransform", "gcps", "coordinateSystem", "coordinateEpoch", "bands", "metadata")
    assert [describe(out).get(key) for key in keys] == [describe(tmp_path / "command.tif").get(key) for key in keys]


@pytest.mark.parametrize(
    ("parameters", "options"),
    [
        ({"BAND": 2, "FILL_NODATA": True}, "--band 2 --fill-nodata"),
        ({"UNITS": 1, "RADIUS": 100.5, "SHAPE": 1}, "--units map --radius 100.5 --shape disk"),
        ({"NODATA": "7", "MEMORY": 1, "THREADS": 3}, "--nodata 7"),
        ({"NODATA": "none"}, "--nodata none"),
        ({"BINS": 4, "BIN_WIDTH": None}, "--bins 4"),
        ({"BIN_WIDTH": 2.5, "BINS": None}, "--bin-width 2.5"),
    ],
)
def test_each_parameter_means_what_the_commands_option_does(parameters, options, compute, tmp_path):
    path = write(tmp_path / "in.tif", CELLS, patches(seed=5), nodata=2)
    quadrat(
        "richness", path, tmp_path / "command.tif", *options.split(), *["--radius", 3] * ("--radius" not in options)
    )
    assert np.array_equal(read(compute(path, **parameters)), read(tmp_path / "command.tif"))


def test_the_layers_own_nodata_settings_and_crs(compute, source):
    layer = QgsRasterLayer(str(source))
    layer.setCrs(QgsCoordinateReferenceSystem("EPSG:32613"))
    layer.dataProvider().setUseSourceNoDataValue(1, False)
    ranges = [QgsRasterRange(3, 5, QgsRasterRange.IncludeMin), QgsRasterRange(11, float("nan"))]
    layer.dataProvider().setUserNoDataValue(1, ranges)
    cells, out = CELLS * VALID, compute(layer)
    assert np.array_equal(read(out), richness(cells, 3, valid=~np.isin(cells, [3, 4, 11, 12])))
    assert gdal.Open(out).GetSpatialRef().GetAuthorityCode(None) == "32613"


def test_a_layer_that_only_qgis_can_read(compute, source):
    file, recipe = QgsRasterLayer(str(source), "a"), QgsRasterDataProvider.VirtualRasterParameters()
    part = QgsRasterDataProvider.VirtualRasterInputLayers()
    part.name, part.uri, part.provider = "a", str(source), "gdal"
    recipe.crs, recipe.extent, recipe.width, recipe.height = file.crs(), file.extent(), file.width(), file.height()
    recipe.formula, recipe.rInputLayers = '"a@1" * 2', [part]
    layer = QgsRasterLayer(QgsRasterDataProvider.encodeVirtualRasterProviderUri(recipe), "twice", "virtualraster")
    out = compute(layer)
    assert np.array_equal(read(out), richness(CELLS, 3, valid=VALID))
    assert describe(out)["geoTransform"] == describe(source)["geoTransform"]


def test_nodata_that_a_provider_marks_without_a_value(processing, tmp_path):
    from quadrat_qgis.binding import Rect
    from quadrat_qgis.io.raster_source import ProviderSource

    # Cells beyond the edge of a file that has no nodata value are marked in that way.
    layer = QgsRasterLayer(str(write(tmp_path / "in.tif", CELLS % 3)))
    cells, mask = ProviderSource(layer, 1).read(Rect(80, 0, 5, 4))
    assert np.array_equal(cells[:, :3], CELLS[:4, 80:] % 3)
    assert mask.tolist() == [[True, True, True, False, False]] * 4


def test_progress_and_a_warning_in_the_dialogs_words(compute, tmp_path):
    compute(write(tmp_path / "in.tif", patches((2000, 1500)) / 4), feedback := Recorder())
    assert "'Number of bins' or 'Bin width'" in feedback.warnings[0]
    assert feedback.percentages == sorted(feedback.percentages)
    assert len(feedback.percentages) > 5
    assert feedback.percentages[-1] == 100


def test_a_cancel_keeps_the_old_output(compute, refused, source, tmp_path):
    compute(source)
    assert "cancelled" in refused(write(tmp_path / "large.tif", patches((2000, 1500))), Recorder(cancel_at=40))


@pytest.mark.parametrize("extension", ["img", "gpkg", "asc"])
def test_other_formats(extension, compute, source, tmp_path):
    out = compute(source, OUTPUT=str(tmp_path / f"out.{extension}"))
    assert np.array_equal(read(out), richness(CELLS, 3, valid=VALID))
    assert describe(out)["driverShortName"] != "GTiff"


def test_creation_options_and_a_temporary_output(compute, source):
    out = compute(source, CREATION_OPTIONS="compress=LZW|BLOCKXSIZE=32 BLOCKYSIZE=16", OUTPUT="TEMPORARY_OUTPUT")
    assert describe(out)["metadata"]["IMAGE_STRUCTURE"]["COMPRESSION"] == "LZW"
    assert describe(out)["bands"][0]["block"] == [32, 16]


@pytest.mark.parametrize("exceptions", [gdal.UseExceptions, gdal.DontUseExceptions])
def test_refusals(exceptions, refused, source, tmp_path, request):
    damaged = [truncated(tmp_path, kind) for kind in ("deflate", "envi", "jpeg")]
    request.addfinalizer(gdal.UseExceptions)
    exceptions()
    for path in damaged:
        assert "truncated" in refused(path)
    assert "no band 3" in refused(source, BAND=3)
    assert "RADIUS" in refused(source, RADIUS=-1)
    assert "'Number of bins' and 'Bin width'" in refused(source, BINS=2, BIN_WIDTH=1)
    assert "nodata must be a number" in refused(source, NODATA="0,5")
    assert "missing.tif" in refused(tmp_path / "missing.tif")
    assert "is the input" in refused(source, OUTPUT=str(source))
    assert "cannot write in" in refused(source, OUTPUT=str(tmp_path / "nowhere/out.tif"))
    assert "exact results" in refused(source, OUTPUT=str(tmp_path / "out.jpg"))
    assert "KEY=VALUE" in refused(source, CREATION_OPTIONS="LZW")
    assert "creation options" in refused(source, CREATION_OPTIONS="BLOCKXSIZE=7")


@pytest.mark.quick
def test_qgis_process(qgis_profile, source, tmp_path):
    results = qgis_profile.process(ALGORITHM, INPUT=source, RADIUS=4, SHAPE=1, OUTPUT=tmp_path / "out.tif")
    expected = richness(CELLS, 4, "disk", VALID)
    assert np.array_equal(read(results["OUTPUT"]), expected)
    assert (results["MINIMUM"], results["MAXIMUM"]) == (expected[VALID].min(), expected.max())


def test_qgis_process_on_a_full_disk(qgis_profile, tmp_path):
    path = write(tmp_path / "in.tif", patches((3000, 3000)))

    def limit():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        full_disk(1_000_000)["preexec_fn"]()

    parameters = {"INPUT": path, "RADIUS": 1, "CREATION_OPTIONS": "COMPRESS=NONE", "OUTPUT": tmp_path / "out.tif"}
    assert "disk is full" in qgis_profile.process(ALGORITHM, ok=False, settings={"preexec_fn": limit}, **parameters)
    assert all(file.name.startswith("in.tif") for file in tmp_path.iterdir())


def test_a_missing_library_is_explained(qgis_profile, source, tmp_path):
    env = {"QUADRAT_LIBRARY": "/nowhere/libquadrat.so"}
    said = qgis_profile.process(ALGORITHM, ok=False, env=env, INPUT=source, RADIUS=1, OUTPUT=tmp_path / "out.tif")
    assert "cannot load Quadrat's library" in said


def test_a_saved_model_chains_it_with_a_native_algorithm(processing, qgis_profile, source, tmp_path):
    model, value = QgsProcessingModelAlgorithm("chain"), QgsProcessingModelChildParameterSource
    model.addModelParameter(QgsProcessingParameterRasterLayer("cover"), QgsProcessingModelParameter("cover"))
    steps = {
        "native:fillnodata": {"INPUT": value.fromModelParameter("cover"), "FILL_VALUE": value.fromStaticValue(99)},
        ALGORITHM: {"INPUT": value.fromChildOutput("native:fillnodata", "OUTPUT"), "RADIUS": value.fromStaticValue(2)},
    }
    for name, sources in steps.items():
        child = QgsProcessingModelChildAlgorithm(name)
        child.setChildId(name)
        for parameter, origin in sources.items():
            child.addParameterSources(parameter, [origin])
        if name == ALGORITHM:
            output = QgsProcessingModelOutput("result")
            output.setChildOutputName("OUTPUT")
            child.setModelOutputs({"result": output})
        model.addChildAlgorithm(child)
    assert model.toFile(str(tmp_path / "chain.model3"))
    qgis_profile.process(tmp_path / "chain.model3", cover=source, **{f"{ALGORITHM}:result": tmp_path / "out.tif"})
    assert np.array_equal(read(tmp_path / "out.tif"), richness(np.where(VALID, CELLS, 99), 2))


def test_the_dialog_and_batch_mode_on_the_desktop(qgis_profile, source, tmp_path):
    many = write(tmp_path / "many.tif", patches(classes=200))
    seen = desktop(qgis_profile, tmp_path, input=source, batch=many, radius=3)
    expected = richness(CELLS, 3, "disk", VALID)
    assert np.array_equal(read(tmp_path / "dialog.tif"), expected)
    assert seen["dialog"] == ["paletted", [str(count) for count in range(expected[VALID].min(), expected.max() + 1)]]
    for radius in (1, 20):
        assert np.array_equal(read(tmp_path / f"batch{radius}.tif"), richness(read(many), radius))
    assert (seen["batch1"][0], seen["batch20"][0]) == ("paletted", "singlebandpseudocolor")
    assert seen["unloaded"]

"""The plugin where QGIS differs from version to version, or is about to."""

import os
import sys
import textwrap
import threading

import numpy as np
import pytest
from osgeo import gdal, osr
from qgis.core import QgsCoordinateReferenceSystem, QgsRasterLayer
from qgis.PyQt.QtCore import QByteArray, QThread
from shapely import Point

from support import rasters
from support.awkward import CELLS, coordinate_epoch
from support.hosts import quadrat, run
from support.qgis_app import Recorder
from support.qgis_vectors import rows, scratch
from support.qgis_vectors import run as run_algorithm

pytestmark = pytest.mark.usefixtures("processing")


@pytest.mark.parametrize("missing", ["processing qgis.gui qgis.PyQt.QtWidgets", "processing.modeler.ModelerDialog"])
def test_the_provider_loads_without_the_windows_of_processing(missing, qgis_profile):
    script = """
        import sys
        from qgis.core import QgsApplication

        application = QgsApplication([], False)
        application.initQgis()
        sys.path += [application.pkgDataPath() + "/python/plugins", sys.argv[1]]
        sys.modules.update(dict.fromkeys(sys.argv[2:]))
        application.messageLog().messageReceived.connect(lambda text, *_: print(text))
        import quadrat_qgis

        plugin, registry = quadrat_qgis.classFactory(None), application.processingRegistry()
        plugin.initGui()
        print(registry.algorithmById("quadrat:richness").canExecute(), registry.algorithmById("quadrat:union").name())
        plugin.unload()
        print(registry.providerById("quadrat"), flush=True)
        __import__("os")._exit(0)
    """
    command = sys.executable, "-c", textwrap.dedent(script), qgis_profile.plugins, *missing.split()
    printed = run(*command, env=qgis_profile.env).stdout
    assert "in the model designer, open one from" in printed
    assert printed.endswith("(True, '') union\nNone\n")


def test_a_cloud_optimized_geotiff_as_qgis_4_asks_for_it(tmp_path):
    from quadrat_qgis.base.algorithm import QgisFeedback
    from quadrat_qgis.binding import Rect
    from quadrat_qgis.io.raster_sink import Origin, RasterFile, raster_sink

    cells, out = rasters.patches((1100, 600), classes=2) * 100, tmp_path / "out.tif"
    output = {"cell_type": "uint8", "bands": ["majority"], "nodata": 0, "geotiff_options": []}
    report, like = {"width": 600, "height": 1100, "output": output}, Origin(rasters.NORTH_UP, None, set())
    with raster_sink(RasterFile(str(out), "COG", ""), like, report, 0, QgisFeedback(Recorder())) as sink:
        sink.write(Rect(0, 0, 600, 1100), cells[np.newaxis])
    dataset = gdal.Open(str(out))
    assert dataset.GetMetadataItem("LAYOUT", "IMAGE_STRUCTURE") == "COG"
    assert np.array_equal(dataset.ReadAsArray(), cells)
    assert set(np.unique(dataset.GetRasterBand(1).GetOverview(0).ReadAsArray())) == {100, 200}
    assert os.listdir(tmp_path) == ["out.tif"]


def test_binary_attributes_wait_on_disk_without_pyqts_own_pickling():
    from quadrat_qgis.io.spool import Spool

    with Spool() as spool:
        spool.extend([[QByteArray(b"\0\xff"), QByteArray()]])
        assert list(spool) == [[QByteArray(b"\0\xff"), QByteArray()]]
        spool._file.seek(0)
        assert b"PyQt" not in spool._file.read()


def test_a_provider_is_read_on_the_thread_that_owns_it(tmp_path):
    from quadrat_qgis.binding import Rect
    from quadrat_qgis.io.raster_source import ProviderSource

    layer = QgsRasterLayer(str(rasters.write(tmp_path / "in.tif", CELLS)))
    source, seen = ProviderSource(layer, 1), []

    def work():
        with source:
            seen.append(source._provider.thread() is QThread.currentThread())
            seen.append(source.read(Rect(0, 0, *CELLS.shape[::-1]))[0].tolist())

    (worker := threading.Thread(target=work)).start()
    worker.join()
    assert seen == [True, CELLS.tolist()]


def test_the_coordinate_epoch_of_points_reaches_a_raster_and_is_missed_in_a_tin(tmp_path):
    crs = QgsCoordinateReferenceSystem("EPSG:9000")
    crs.setCoordinateEpoch(2021.3)
    points = scratch([Point(-30, -20, 1), Point(-29, -20, 2), Point(-30, -19, 3)], kind="PointZ")
    points.setCrs(crs)
    out = run_algorithm("nearbyraster", None, POINTS=points, RADIUS=1, CELL_SIZE=0.5, OUTPUT=tmp_path / "out.tif")
    assert gdal.Open(out["OUTPUT"]).GetSpatialRef().GetCoordinateEpoch() == 2021.3
    run_algorithm("tinbuild", points, None, feedback := Recorder(), OUTPUT=tmp_path / "out.qtin")
    assert "does not record the coordinate epoch" in " ".join(feedback.warnings)
    said = quadrat("tin", "build", coordinate_epoch(tmp_path)[0], tmp_path / "command.qtin").stderr
    assert "does not record the coordinate epoch" in said


def test_a_raster_is_reprojected_at_its_coordinate_epoch(tmp_path):
    """Australia moves 7 cm a year, so that in 2035 ITRF2014 is a metre, or ten of these cells, from GDA2020."""

    def cover(name, epsg, epoch):
        crs = osr.SpatialReference()
        crs.ImportFromEPSG(epsg)
        crs.SetCoordinateEpoch(epoch)
        place = {"transform": (134, 1e-6, 0, -25, 0, -1e-6), "edit": lambda dataset: dataset.SetSpatialRef(crs)}
        return rasters.write(tmp_path / name, np.ones((50, 50), "uint8"), **place)

    fixed, moving = cover("gda.tif", 7844, 0), cover("itrf.tif", 9000, 2035)
    for a, b in ((fixed, moving), (moving, fixed)):
        whole = rows(run_algorithm("tabulaterasters", a, a)["OUTPUT"])[0][2]
        shared = rows(run_algorithm("tabulaterasters", a, b)["OUTPUT"])[0][2]
        quadrat("tabulate", a, b, tmp_path / "out.csv", "--overwrite")
        assert float((tmp_path / "out.csv").read_text().split()[1].split(",")[2]) == pytest.approx(shared)
        # 0.6 m east and 0.8 m north.
        assert shared / whole == pytest.approx((1 - 6 / 50) * (1 - 7.5 / 50), abs=0.02)

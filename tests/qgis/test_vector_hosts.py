"""The vector algorithms in qgis_process, models, background tasks and the desktop."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
import shapely
from osgeo import ogr
from qgis.core import (
    QgsApplication,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProcessingModelOutput,
    QgsProcessingModelParameter,
    QgsProcessingParameterFeatureSource,
    QgsVectorLayer,
)

from support.qgis_app import Recorder, desktop
from support.qgis_vectors import mosaic, rows, scratch
from support.vectors import assert_same_pieces, numbered, union_by_geos, write

A, B = mosaic(1), mosaic(2, count=10, side=80)


@pytest.fixture
def a(tmp_path):
    uses = [("farm", "forest", "town")[n % 3] for n in range(len(A))]
    columns = {"a": (ogr.OFTInteger, range(len(A))), "use": (ogr.OFTString, uses)}
    return write(tmp_path / "land use.gpkg", A, kind=ogr.wkbPolygon, **columns)


@pytest.fixture
def b(tmp_path):
    return numbered(tmp_path / "b.shp", B, kind=ogr.wkbPolygon)


def test_qgis_process(qgis_profile, a, b, tmp_path):
    results = qgis_profile.process("quadrat:union", INPUT=a, OVERLAY=b, OUTPUT=tmp_path / "out.gpkg")
    assert_same_pieces(results["OUTPUT"], union_by_geos(A, B), A + B)


def test_a_saved_model_chains_them_with_native_algorithms(processing, qgis_profile, a, b, tmp_path):
    model, value = QgsProcessingModelAlgorithm("chain"), QgsProcessingModelChildParameterSource
    for name in "ab":
        model.addModelParameter(QgsProcessingParameterFeatureSource(name), QgsProcessingModelParameter(name))
    uses, zones = map(value.fromModelParameter, "ab")

    def of(step):
        return value.fromChildOutput(step, "OUTPUT")

    steps = {
        "quadrat:buildindex": {"INPUT": uses},
        "quadrat:intersection": {"INPUT": uses, "OVERLAY": zones, "INPUT_INDEX": of("quadrat:buildindex")},
        "native:centroids": {"INPUT": of("quadrat:intersection")},
        "quadrat:locate": {"INPUT": of("native:centroids"), "JOIN": uses, "JOIN_INDEX": of("quadrat:buildindex")},
    }
    for name, sources in steps.items():
        child = QgsProcessingModelChildAlgorithm(name)
        child.setChildId(name)
        for parameter, origin in sources.items():
            child.addParameterSources(parameter, [origin])
        if name == "quadrat:locate":
            output = QgsProcessingModelOutput("result")
            output.setChildOutputName("OUTPUT")
            child.setModelOutputs({"result": output})
        model.addChildAlgorithm(child)
    assert model.toFile(str(tmp_path / "chain.model3"))
    qgis_profile.process(tmp_path / "chain.model3", a=a, b=b, **{"quadrat:locate:result": tmp_path / "out.gpkg"})
    # The pieces are convex, so each centroid lies in the polygon that its piece came from.
    found = [(row["a"], row["b"], row["a_2"]) for row in QgsVectorLayer(str(tmp_path / "out.gpkg")).getFeatures()]
    pairs = zip(*shapely.STRtree(B).query(A, predicate="intersects"))
    assert sorted(found) == sorted((left, right, left) for left, right in pairs)


def in_background(algorithm, parameters, feedback, meanwhile=lambda: None):
    """Whether the task succeeded, its results and its context."""
    context, outcome = QgsProcessingContext(), []
    instance = QgsApplication.processingRegistry().algorithmById(algorithm)
    task = QgsProcessingAlgRunnerTask(instance, parameters, context, feedback)
    task.executed.connect(lambda *ended: outcome.extend(ended))
    QgsApplication.taskManager().addTask(task)
    deadline = time.monotonic() + 60
    while not outcome and time.monotonic() < deadline:
        QgsApplication.processEvents()
        meanwhile()
        time.sleep(0.002)
    return *outcome, context


def test_a_background_task(processing, a):
    zones = scratch([shapely.box(0, 0, 100, 100)], zone=("string", ["all"]))
    parameters = {"INPUT": zones, "OVERLAY": str(a), "INPUT_FIELD": "zone", "OUTPUT": "TEMPORARY_OUTPUT"}
    succeeded, results, context = in_background("quadrat:tabulate", parameters, Recorder())
    assert succeeded
    expected = [pytest.approx(("all", n + 1, cell.area, cell.area / 100)) for n, cell in enumerate(A)]
    assert rows(context.getMapLayer(results["OUTPUT"])) == expected


def test_a_cancel_from_the_main_thread_reaches_the_library(processing):
    from quadrat_qgis.base.algorithm import QgisFeedback
    from quadrat_qgis.binding import QuadratError, VectorJob

    def push(job, feedback):
        with QgisFeedback(feedback).cancelling(job.cancel):
            connected.set()
            cancelled.wait(60)
            job.push(0, [1], [A[0].wkb])
            list(job.results(QgisFeedback(Recorder())))

    connected, cancelled, feedback = threading.Event(), threading.Event(), Recorder()
    with VectorJob("overlay", {"operation": "union"}, {}) as job, ThreadPoolExecutor() as pool:
        pushing = pool.submit(push, job, feedback)
        connected.wait(60)
        feedback.cancel()
        cancelled.set()
        with pytest.raises(QuadratError, match="cancelled"):
            pushing.result()


def test_a_cancelled_task_writes_nothing(processing, tmp_path):
    layer, feedback = scratch([shapely.box(at / 50, 0, at / 50 + 9, 60) for at in range(3000)]), Recorder()
    parameters = {"INPUT": layer, "OVERLAY": layer, "OUTPUT": str(tmp_path / "out.gpkg")}
    succeeded, *_ = in_background(
        "quadrat:union", parameters, feedback, lambda: feedback.progress() >= 30 and feedback.cancel()
    )
    assert (succeeded, feedback.isCanceled(), list(tmp_path.iterdir())) == (False, True, [])


def test_results_load_with_a_style_on_the_desktop(qgis_profile, a, b, tmp_path):
    seen = desktop(qgis_profile, tmp_path, input=a, overlay=b)
    assert seen["dialog"] == ["categorizedSymbol", ["farm", "forest", "town"]]
    assert seen["Union"] == ["singleSymbol", ["#21918c"]]
    shared = {pair: piece for pair, piece in union_by_geos(A, B).items() if None not in pair}
    assert_same_pieces(tmp_path / "dialog.gpkg", shared, A + B)

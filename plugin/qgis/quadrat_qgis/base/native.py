"""Passing layers that the library does not take to QGIS's own algorithm of the same name."""

from __future__ import annotations

from qgis.core import QgsApplication, QgsProcessingContext

from ..binding import QuadratError
from ..io.vector_sink import store
from .algorithm import QgisFeedback
from .parameters import Parameters
from .vector import VectorAlgorithm

#: What changes a result, and so must not go unused in silence.
OWN_OPTIONS = ("GRID_SIZE", "MIN_AREA", "SLIVER_AREA", "SUM", "SEPARATE_DISJOINT")


def run_native(
    algorithm: VectorAlgorithm, parameters: Parameters, context: QgsProcessingContext, feedback: QgisFeedback
) -> str:
    """Gives the id of OUTPUT."""
    name = f"native:{algorithm.NAME}"
    if (native := QgsApplication.processingRegistry().createAlgorithmById(name)) is None:
        raise QuadratError(f"these layers need {name}, which is not loaded; enable QGIS's own algorithms")
    feedback.info(f"These layers are passed to {name}")
    for option in OWN_OPTIONS:
        if algorithm.given.get(option) and not native.parameterDefinition(option):
            feedback.warning(f"{name} does not use {algorithm.option_names[option.lower()]}")
    results, _ = native.run(parameters | {"OUTPUT": "memory:"}, context, feedback.of_qgis, {}, False)
    feedback.progress(1)
    return store(results["OUTPUT"], "OUTPUT", algorithm, parameters, context, algorithm.sources, feedback)

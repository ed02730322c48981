"""The choice of diversity metrics, for windows and for zones."""

from __future__ import annotations

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingParameterEnum,
    QgsProcessingParameterNumber,
    QgsProcessingParameterString,
)

from .algorithm import INTEGER, Algorithm, Parameters

# Models store positions in this list: add at the end only.
METRICS = {
    "shannon": "Shannon's diversity",
    "simpson": "Simpson's diversity",
    "modified-simpson": "Modified Simpson's diversity",
    "shannon-evenness": "Shannon's evenness",
    "simpson-evenness": "Simpson's evenness",
    "richness": "Richness",
    "relative-richness": "Relative richness (%)",
    "richness-density": "Richness per 100 hectares",
    "majority": "Majority class",
    "majority-share": "Share of the majority class",
    "share": "Share of chosen classes",
}


def add_metrics(algorithm: Algorithm, default: list[int], help_text: str, all_classes: str) -> None:
    """Without a `default`, the choice may be left empty."""
    metrics = QgsProcessingParameterEnum("METRICS", "Metrics", list(METRICS.values()), True, default, not default)
    algorithm.add(metrics, help_text)
    classes = QgsProcessingParameterString("CLASSES", "Chosen classes", optional=True)
    algorithm.add(classes, "The classes whose summed share is wanted, such as 41,42,43.")
    most = QgsProcessingParameterNumber("MAX_CLASSES", "Possible classes", INTEGER, optional=True, minValue=1)
    algorithm.add(
        most, f"The number of possible classes, for relative richness; by default {all_classes}.", advanced=True
    )


def metric_options(algorithm: Algorithm, parameters: Parameters, context: QgsProcessingContext) -> Parameters:
    most = algorithm.optional_number(parameters, "MAX_CLASSES", context)
    return {
        "metrics": [list(METRICS)[at] for at in algorithm.parameterAsEnums(parameters, "METRICS", context)],
        "classes": algorithm.parameterAsString(parameters, "CLASSES", context),
        "max_classes": None if most is None else int(most),
    }

"""The kinds of parameter and output that an algorithm declares.

Each declaration makes QGIS's definition. One that stands for a plain value also reads that value for a run.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import qgis.core as qgis
from qgis.core import QgsProcessing, QgsProcessingAlgorithm, QgsProcessingContext

from ..compat import parameter_as_names

#: What QGIS gives a run: each parameter's value by its name.
Parameters = dict[str, Any]

POINTS = QgsProcessing.SourceType.TypeVectorPoint
LINES = QgsProcessing.SourceType.TypeVectorLine
POLYGONS = QgsProcessing.SourceType.TypeVectorPolygon
ANY_GEOMETRY = QgsProcessing.SourceType.TypeVectorAnyGeometry
TABLE = QgsProcessing.SourceType.TypeVector


@dataclass(frozen=True)
class Parameter:
    #: Models and scripts store this, so it never changes.
    name: str
    label: str
    tooltip: str
    advanced: bool = False

    def definition(self) -> Any:
        raise NotImplementedError

    def read(self, _algorithm: QgsProcessingAlgorithm, _given: Parameters, _context: QgsProcessingContext) -> Any:
        """Its plain value. Layers and destinations have none: an algorithm opens those itself."""
        return None


@dataclass(frozen=True)
class Flag(Parameter):
    def definition(self) -> Any:
        return qgis.QgsProcessingParameterBoolean(self.name, self.label, False)

    def read(self, algorithm: QgsProcessingAlgorithm, given: Parameters, context: QgsProcessingContext) -> bool:
        return bool(algorithm.parameterAsBoolean(given, self.name, context))


@dataclass(frozen=True)
class Number(Parameter):
    default: float | None = None
    minimum: float = 0
    maximum: float | None = None
    is_integer: bool = False
    #: A number without a default is always optional.
    optional: bool = False

    def definition(self) -> Any:
        number = qgis.QgsProcessingParameterNumber
        kind = number.Type.Integer if self.is_integer else number.Type.Double
        limits = {"minValue": self.minimum} | ({} if self.maximum is None else {"maxValue": self.maximum})
        return number(self.name, self.label, kind, self.default, self.optional or self.default is None, **limits)

    def read(self, algorithm: QgsProcessingAlgorithm, given: Parameters, context: QgsProcessingContext) -> float | None:
        if self.default is None and not algorithm.parameterAsString(given, self.name, context):
            return None
        read = algorithm.parameterAsInt if self.is_integer else algorithm.parameterAsDouble
        value: float = read(given, self.name, context)
        return value


@dataclass(frozen=True)
class Text(Parameter):
    """Its value is None if it is empty."""

    optional: bool = True

    def definition(self) -> Any:
        return qgis.QgsProcessingParameterString(self.name, self.label, optional=self.optional)

    def read(self, algorithm: QgsProcessingAlgorithm, given: Parameters, context: QgsProcessingContext) -> str | None:
        return algorithm.parameterAsString(given, self.name, context) or None


@dataclass(frozen=True)
class Choice(Parameter):
    #: The label of each value. Models store positions, so the order never changes.
    choices: Mapping[Any, str] = field(default_factory=dict)
    #: By default the first.
    default: str | None = None
    optional: bool = False

    def definition(self) -> Any:
        default = 0 if self.default is None else list(self.choices).index(self.default)
        labels = list(self.choices.values())
        return qgis.QgsProcessingParameterEnum(self.name, self.label, labels, False, default, self.optional)

    def read(self, algorithm: QgsProcessingAlgorithm, given: Parameters, context: QgsProcessingContext) -> Any:
        return list(self.choices)[algorithm.parameterAsEnum(given, self.name, context)]


@dataclass(frozen=True)
class Choices(Parameter):
    """Several of a list. Without a default, none need be chosen."""

    choices: Mapping[str, str] = field(default_factory=dict)
    default: tuple[str, ...] = ()

    def definition(self) -> Any:
        default = [list(self.choices).index(name) for name in self.default]
        labels = list(self.choices.values())
        return qgis.QgsProcessingParameterEnum(self.name, self.label, labels, True, default, not default)

    def read(self, algorithm: QgsProcessingAlgorithm, given: Parameters, context: QgsProcessingContext) -> list[str]:
        return [list(self.choices)[place] for place in algorithm.parameterAsEnums(given, self.name, context)]


@dataclass(frozen=True)
class Field(Text):
    #: The name of its layer's parameter.
    of: str = "INPUT"
    optional: bool = True

    def definition(self) -> Any:
        return qgis.QgsProcessingParameterField(self.name, self.label, None, self.of, optional=self.optional)


@dataclass(frozen=True)
class Fields(Parameter):
    of: str = "INPUT"

    def definition(self) -> Any:
        return qgis.QgsProcessingParameterField(self.name, self.label, None, self.of, allowMultiple=True, optional=True)

    def read(self, algorithm: QgsProcessingAlgorithm, given: Parameters, context: QgsProcessingContext) -> list[str]:
        return list(parameter_as_names(algorithm, given, self.name, context))


@dataclass(frozen=True)
class File(Parameter):
    #: Such as "Quadrat index (*.qdx)".
    kinds: str = ""
    optional: bool = True

    def definition(self) -> Any:
        return qgis.QgsProcessingParameterFile(self.name, self.label, optional=self.optional, fileFilter=self.kinds)

    def read(self, algorithm: QgsProcessingAlgorithm, given: Parameters, context: QgsProcessingContext) -> str:
        return str(algorithm.parameterAsFile(given, self.name, context))


@dataclass(frozen=True)
class Extent(Parameter):
    def definition(self) -> Any:
        return qgis.QgsProcessingParameterExtent(self.name, self.label, optional=True)


@dataclass(frozen=True)
class Layer(Parameter):
    """A vector layer."""

    #: What it may hold.
    kinds: tuple[Any, ...] = (POLYGONS,)
    optional: bool = False

    def definition(self) -> Any:
        return qgis.QgsProcessingParameterFeatureSource(self.name, self.label, list(self.kinds), optional=self.optional)


@dataclass(frozen=True)
class MapLayer(Layer):
    """A layer that may also be a raster or a mesh."""

    def definition(self) -> Any:
        return qgis.QgsProcessingParameterMapLayer(
            self.name, self.label, optional=self.optional, types=list(self.kinds)
        )


@dataclass(frozen=True)
class Raster(Parameter):
    #: The name of its band's parameter.
    band: str = "BAND"
    optional: bool = False

    def definition(self) -> Any:
        return qgis.QgsProcessingParameterRasterLayer(self.name, self.label, optional=self.optional)


@dataclass(frozen=True)
class Band(Parameter):
    of: str = "INPUT"

    def definition(self) -> Any:
        # QGIS 3.22 ignores the default of a band that is not optional.
        return qgis.QgsProcessingParameterBand(self.name, self.label, 1, self.of, optional=True)


@dataclass(frozen=True)
class LayerDestination(Parameter):
    kind: Any = POLYGONS
    default: str | None = None
    #: An optional one without a default is not made unless the user asks for it.
    optional: bool = False

    def definition(self) -> Any:
        is_made = not self.optional or self.default is not None
        sink = qgis.QgsProcessingParameterFeatureSink
        return sink(self.name, self.label, self.kind, self.default, self.optional, is_made)


@dataclass(frozen=True)
class RasterDestination(Parameter):
    def definition(self) -> Any:
        return qgis.QgsProcessingParameterRasterDestination(self.name, self.label)


@dataclass(frozen=True)
class FileDestination(Parameter):
    kinds: str = ""
    #: An optional one is not made unless the user asks for it.
    optional: bool = False

    def definition(self) -> Any:
        destination = qgis.QgsProcessingParameterFileDestination
        return destination(self.name, self.label, self.kinds, None, self.optional, not self.optional)


@dataclass(frozen=True)
class Output:
    """A value that a run returns, besides its destinations."""

    name: str
    label: str
    kind: Any = qgis.QgsProcessingOutputNumber

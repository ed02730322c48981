"""What every algorithm shares: resources, progress, cancelling and errors."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingParameterDefinition,
)
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QIcon

from ..binding import QuadratError, load
from ..compat import raster_driver
from ..io.raster_sink import RasterFile
from ..io.raster_source import RasterSource, open_source
from .parameters import Output, Parameter, Parameters

Declared = TypeVar("Declared", bound=Parameter)


class QgisFeedback:
    """Passes a job's progress and log to QGIS, and QGIS's cancel to the job."""

    def __init__(
        self, feedback: QgsProcessingFeedback, start: float = 0, end: float = 1, heeds_cancel: bool = True
    ) -> None:
        self.of_qgis = feedback
        self._start = start
        self._end = end
        self._heeds_cancel = heeds_cancel

    def part(self, start: float, end: float, heeds_cancel: bool = True) -> QgisFeedback:
        """The same for a step that fills this stretch of the progress bar."""
        return QgisFeedback(self.of_qgis, start, end, heeds_cancel)

    @contextmanager
    def cancelling(self, cancel: Callable[[], None]) -> Iterator[None]:
        """Has QGIS's cancel call `cancel` at once, on the canceller's thread: this one may be in a long call."""
        self.of_qgis.canceled.connect(cancel, Qt.ConnectionType.DirectConnection)
        try:
            yield
        finally:
            self.of_qgis.canceled.disconnect(cancel)

    def progress(self, share: float) -> None:
        if self._heeds_cancel and self.of_qgis.isCanceled():
            raise QuadratError("cancelled; nothing was written")
        self.of_qgis.setProgress(100 * (self._start * (1 - share) + self._end * share))

    def warning(self, text: str) -> None:
        self.of_qgis.pushWarning(text)

    def info(self, text: str) -> None:
        self.of_qgis.pushInfo(text)

    def detail(self, text: str) -> None:
        self.of_qgis.pushDebugInfo(text)


class Algorithm(QgsProcessingAlgorithm):
    """A subclass declares what it is called and what it takes. It opens its layers in `collect`, on the main thread,
    and works in `execute`.

    Destinations must be asked for in `execute`, or QGIS forgets to load them.
    """

    #: The id after "quadrat:". The provider offers each class in `algorithms` that sets one.
    NAME: str
    TITLE: str
    GROUP_ID: str
    GROUP: str
    TAGS: tuple[str, ...]
    HELP: str
    PARAMETERS: tuple[Parameter, ...]
    OUTPUTS: tuple[Output, ...] = ()

    #: The plain value of each parameter in this run, by its name.
    given: Parameters

    def collect(self, parameters: Parameters, context: QgsProcessingContext) -> None:
        raise NotImplementedError

    def execute(self, parameters: Parameters, context: QgsProcessingContext, feedback: QgisFeedback) -> Parameters:
        raise NotImplementedError

    def createInstance(self) -> Algorithm:
        return type(self)()

    def svgIconPath(self) -> str:
        return str(self.provider().svgIconPath()) if self.provider() else ""

    def icon(self) -> QIcon:
        return QIcon(self.svgIconPath())

    def canExecute(self) -> tuple[bool, str]:
        try:
            load()
        except QuadratError as error:
            return False, str(error)
        return True, ""

    def name(self) -> str:
        return self.NAME

    def displayName(self) -> str:
        return self.TITLE

    def groupId(self) -> str:
        return self.GROUP_ID

    def group(self) -> str:
        return self.GROUP

    def tags(self) -> list[str]:
        return list(self.TAGS)

    def shortHelpString(self) -> str:
        return self.HELP

    def initAlgorithm(self, _configuration: object = None) -> None:
        for parameter in self.PARAMETERS:
            definition = parameter.definition()
            definition.setHelp(parameter.tooltip)
            if parameter.advanced:
                definition.setFlags(definition.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced)
            self.addParameter(definition)
        for output in self.OUTPUTS:
            self.addOutput(output.kind(output.name, output.label))

    def declared(self, kind: type[Declared]) -> dict[str, Declared]:
        """The parameters of one kind, by name."""
        return {parameter.name: parameter for parameter in self.PARAMETERS if isinstance(parameter, kind)}

    def options_from(self, *names: str) -> Parameters:
        """The values of these parameters, as the library's options of the same names."""
        return {name.lower(): self.given[name] for name in names}

    def open_raster(self, parameters: Parameters, name: str, band: str, context: QgsProcessingContext) -> RasterSource:
        layer = self.parameterAsRasterLayer(parameters, name, context)
        if layer is None or not layer.isValid():
            raise QuadratError(self.invalidRasterError(parameters, name))
        has_band = self.parameterAsString(parameters, band, context)
        return open_source(layer, int(self.parameterAsDouble(parameters, band, context)) if has_band else 1)

    def raster_file(self, parameters: Parameters, context: QgsProcessingContext) -> RasterFile:
        return RasterFile(
            self.parameterAsOutputLayer(parameters, "OUTPUT", context),
            raster_driver(self, parameters, "OUTPUT", context),
            self.given["CREATION_OPTIONS"] or "",
        )

    def prepareAlgorithm(self, parameters: Parameters, context: QgsProcessingContext, _feedback: object) -> bool:
        self.given = {parameter.name: parameter.read(self, parameters, context) for parameter in self.PARAMETERS}
        self.option_names = {parameter.name.lower(): f"'{parameter.label}'" for parameter in self.PARAMETERS}
        self.host = self.options_from("THREADS", "MEMORY") | {"option_names": self.option_names}
        # An error raised here would reach scripts and models without its text.
        self._refusal: QuadratError | None = None
        #: Those of `collect`.
        self.warnings: list[str] = []
        try:
            self.collect(parameters, context)
        except QuadratError as error:
            self._refusal = error
        return True

    def processAlgorithm(
        self, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback | None
    ) -> Parameters:
        try:
            if self._refusal:
                raise self._refusal
            log = QgisFeedback(feedback or QgsProcessingFeedback())
            for text in self.warnings:
                log.warning(text)
            return self.execute(parameters, context, log)
        except (QuadratError, OSError) as error:
            raise QgsProcessingException(str(error)) from None

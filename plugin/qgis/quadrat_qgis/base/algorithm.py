"""What every algorithm shares: resources, progress, cancelling and errors."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingParameterBand,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterNumber,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterString,
)
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QIcon

from ..binding import QuadratError, load
from ..compat import raster_driver
from ..io.raster_sink import RasterFile
from ..io.raster_source import RasterSource, open_source

Parameters = dict[str, Any]
INTEGER = QgsProcessingParameterNumber.Type.Integer
DOUBLE = QgsProcessingParameterNumber.Type.Double


class QgisFeedback:
    """Passes a job's progress and log to QGIS, and QGIS's cancel to the job."""

    def __init__(
        self, feedback: QgsProcessingFeedback, start: float = 0, end: float = 1, heeds_cancel: bool = True
    ) -> None:
        self._feedback = feedback
        self._start = start
        self._end = end
        self._heeds_cancel = heeds_cancel

    def part(self, start: float, end: float, heeds_cancel: bool = True) -> QgisFeedback:
        """The same for a step that fills this stretch of the progress bar."""
        return QgisFeedback(self._feedback, start, end, heeds_cancel)

    @contextmanager
    def cancelling(self, cancel: Callable[[], None]) -> Iterator[None]:
        """Has QGIS's cancel call `cancel` at once, on the canceller's thread: this one may be in a long call."""
        self._feedback.canceled.connect(cancel, Qt.ConnectionType.DirectConnection)
        try:
            yield
        finally:
            self._feedback.canceled.disconnect(cancel)

    def progress(self, share: float) -> None:
        if self._heeds_cancel and self._feedback.isCanceled():
            raise QuadratError("cancelled; nothing was written")
        self._feedback.setProgress(100 * (self._start * (1 - share) + self._end * share))

    def warning(self, text: str) -> None:
        self._feedback.pushWarning(text)

    def info(self, text: str) -> None:
        self._feedback.pushInfo(text)

    def detail(self, text: str) -> None:
        self._feedback.pushDebugInfo(text)


class Algorithm(QgsProcessingAlgorithm):
    """Subclasses read their inputs in `collect`, on the main thread, and work in `execute`.

    Outputs must be asked for in `execute`, or QGIS forgets to load them.
    """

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

    def add(self, parameter: QgsProcessingParameterDefinition, help_text: str, advanced: bool = False) -> None:
        parameter.setHelp(help_text)
        if advanced:
            parameter.setFlags(parameter.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced)
        self.addParameter(parameter)

    def add_raster(self, name: str, description: str, band: str, band_description: str = "Band") -> None:
        self.add(QgsProcessingParameterRasterLayer(name, description), "A raster whose values are classes.")
        # QGIS 3.22 ignores the default of a band that is not optional.
        self.add(QgsProcessingParameterBand(band, band_description, 1, name, optional=True), "The band to read.")

    def add_ignore(self, advanced: bool = False) -> None:
        ignore = QgsProcessingParameterString("IGNORE", "Classes to ignore", optional=True)
        self.add(ignore, "Further values to treat as nodata, such as 11,12.", advanced)

    def add_resources(self) -> None:
        threads = QgsProcessingParameterNumber("THREADS", "Threads", INTEGER, 0, minValue=0)
        self.add(threads, "Worker threads; 0 uses every processor.", advanced=True)
        memory = QgsProcessingParameterNumber("MEMORY", "Memory (MB)", INTEGER, 512, minValue=1)
        self.add(memory, "The most memory to use. The result does not depend on it.", advanced=True)

    def add_creation_options(self) -> None:
        creation = QgsProcessingParameterString("CREATION_OPTIONS", "Creation options", optional=True)
        self.add(creation, "GDAL's options for the output, such as COMPRESS=ZSTD|ZSTD_LEVEL=1.", advanced=True)

    def optional_text(self, parameters: Parameters, name: str, context: QgsProcessingContext) -> str | None:
        return self.parameterAsString(parameters, name, context) or None

    def optional_number(self, parameters: Parameters, name: str, context: QgsProcessingContext) -> float | None:
        if not self.parameterAsString(parameters, name, context):
            return None
        return float(self.parameterAsDouble(parameters, name, context))

    def open_raster(self, parameters: Parameters, name: str, band: str, context: QgsProcessingContext) -> RasterSource:
        layer = self.parameterAsRasterLayer(parameters, name, context)
        if layer is None or not layer.isValid():
            raise QuadratError(self.invalidRasterError(parameters, name))
        number = self.optional_number(parameters, band, context)
        return open_source(layer, 1 if number is None else int(number))

    def raster_file(self, parameters: Parameters, context: QgsProcessingContext) -> RasterFile:
        return RasterFile(
            self.parameterAsOutputLayer(parameters, "OUTPUT", context),
            raster_driver(self, parameters, "OUTPUT", context),
            self.parameterAsString(parameters, "CREATION_OPTIONS", context),
        )

    def prepareAlgorithm(self, parameters: Parameters, context: QgsProcessingContext, _feedback: object) -> bool:
        self.option_names = {p.name().lower(): f"'{p.description()}'" for p in self.parameterDefinitions()}
        self.host: dict[str, Any] = {
            "threads": self.parameterAsInt(parameters, "THREADS", context),
            "memory": self.parameterAsInt(parameters, "MEMORY", context),
            "option_names": self.option_names,
        }
        # An error raised here would reach scripts and models without its text.
        self._refusal: QuadratError | None = None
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
            return self.execute(parameters, context, QgisFeedback(feedback or QgsProcessingFeedback()))
        except (QuadratError, OSError) as error:
            raise QgsProcessingException(str(error)) from None

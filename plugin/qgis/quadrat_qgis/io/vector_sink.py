"""The layer or table that a job writes: in memory, as a file, or inside a database."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any, cast

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsDataSourceUri,
    QgsFeature,
    QgsFeatureSink,
    QgsField,
    QgsFields,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSource,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingOutputLayerDefinition,
    QgsProperty,
    QgsProviderRegistry,
    QgsVectorFileWriter,
    QgsVectorLayer,
)
from qgis.PyQt import sip

from ..binding import Draft, Feedback, QuadratError, check_output
from .batches import next_batch
from .crs import spatial_reference
from .gdal_errors import heard, write_failed, writing
from .in_place import backed_up, replace_table, transaction
from .output_fields import DBASE, DBASE_NAME_BYTES, MEMORY, OutputFields
from .raster_source import RasterSource
from .read_back import DATABASES, check_layer, count_features, files_with, layer_failed
from .spool import Spool, geometry_of
from .vector_source import VectorSource

#: A feature's WKB, which may be empty, and its attributes.
Row = tuple[bytes, list[Any]]

# GDAL may warn once for each feature.
MOST_WARNINGS = 20
WGS_84 = "+proj=longlat +datum=WGS84 +no_defs"


class VectorSink:
    """The output `key`. `fields` gives those of each input in turn, and may have to run the job for that."""

    #: Whether to accept what QGIS writes under another name than it was given, such as a .dbf for a .shp.
    takes_other_names = False
    #: The first input, if no feature of it is written twice. The features then keep their ids.
    rewritten: VectorSource | None = None

    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        fields: Callable[[], Sequence[Sequence[QgsField]]],
        wkb_type: Any,
        crs: QgsCoordinateReferenceSystem,
        key: str = "OUTPUT",
    ) -> None:
        self._key = key
        self._algorithm = algorithm
        self._context = context
        self._wkb_type = wkb_type
        self._crs = crs
        self._name: str = algorithm.parameterAsFileOutput(parameters, key, context)
        given = parameters.get(key)
        Definition = QgsProcessingOutputLayerDefinition
        self._definition = Definition(given) if isinstance(given, Definition) else Definition()
        is_plain = not re.match(r"\w{3,}:", self._name) and not self._definition.useRemapping()
        if is_plain and "|" in self._name:
            raise QuadratError(f"'{self._name}' is not a file name; name a table as ogr:dbname='FILE' table=\"NAME\"")
        if is_plain and not QgsVectorFileWriter.driverForExtension(Path(self._name).suffix):
            self._name += ".gpkg"
        self._file, self._table = (self._name, "") if is_plain else _file_and_table(self._name)
        self._is_whole_file = is_plain or bool(self._file and not os.path.exists(self._file))
        #: The file that is made anew, if one is.
        self.new_file = Path(self._file).resolve() if self._is_whole_file else None
        self._extension = Path(self._file).suffix.lower()
        self._given_fields = fields

    @classmethod
    def extending(
        cls,
        source: VectorSource,
        added: Callable[[], Sequence[QgsField]],
        algorithm: QgsProcessingAlgorithm,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
    ) -> VectorSink:
        """The OUTPUT of a tool that writes a layer again, with some fields `added`."""
        sink = cls(algorithm, parameters, context, lambda: [source.fields(), added()], source.wkb_type, source.crs)
        sink.rewritten = source
        return sink

    @cached_property
    def layout(self) -> OutputFields:
        is_append = self._definition.useRemapping()
        kind = MEMORY if self._name.startswith(MEMORY) and not is_append else self._extension
        key = self.rewritten.key() if self.rewritten and kind in (MEMORY, ".gpkg") and not is_append else None
        return OutputFields(self._given_fields(), kind, key, self._encoding)

    def check_class_fields(self, fields: Sequence[QgsField]) -> None:
        """Refuses fields that end in a class if the format would cut them, since they would then seem of another."""
        cut = [field.name() for field in fields if len(field.name().encode()) > DBASE_NAME_BYTES]
        if cut and self._extension in DBASE:
            raise QuadratError(f"a shapefile would cut the class off the field '{cut[0]}'; use .gpkg or .csv")

    @property
    def _encoding(self) -> str:
        chosen = self._definition.createOptions.get("fileEncoding", self._context.defaultEncoding()) or ""
        # A file does not record the encoding "System", which may also lack some letters.
        return "UTF-8" if chosen.lower() in ("", "system", "utf-8") else str(chosen)

    def write(self, rows: Iterable[Row], inputs: Sequence[VectorSource | RasterSource], feedback: Feedback) -> str:
        """Writes every row, and gives the result's id. A bad destination is refused before any row is asked for."""
        if self._is_whole_file:
            result = self._write_file(rows, {file for source in inputs for file in source.stored[0]}, feedback)
        elif self._name.startswith(MEMORY):
            result, _ = self._fill(self._name, rows, feedback)
        else:
            for source in inputs:
                self._spare(source)
            result = self._write_inside(rows, feedback)
        # This has QGIS load the result, if the user wants that.
        self._definition.sink = QgsProperty.fromValue(result)
        return str(self._algorithm.parameterAsOutputLayer({self._key: self._definition}, self._key, self._context))

    def _write_file(self, rows: Iterable[Row], inputs: set[Path], feedback: Feedback) -> str:
        with Draft(Path(self._file), inputs) as draft:
            path = draft.path
            result, count = self._fill(str(path), rows, feedback)
            self.layout.add_domains(path, self._name, feedback)
            files = files_with(path)
            is_renamed = self.takes_other_names and files and not path.exists()
            check_layer(max(files, key=os.path.getsize) if is_renamed else path, files, self._name, count)
            feedback.progress(1)
            draft.commit()
        return result.replace(str(path), self._file)

    def _write_inside(self, rows: Iterable[Row], feedback: Feedback) -> str:
        """Adds or replaces a table in a file or on a server, or appends to one."""
        is_file = os.path.isfile(self._file)
        is_append = self._definition.useRemapping()
        if is_file and self._extension in DATABASES and not is_append:
            return self._replace_table(rows, feedback)
        # Only an append through a provider can be undone.
        target = f"ogr://{self._name}" if is_file and not self._name.startswith("ogr:") else self._name
        # The table is not touched until the result is complete.
        with Spool() as spool:
            spool.extend(rows)
            if not is_file or self._extension in DATABASES:
                return self._fill(target, spool, feedback)[0]
            with backed_up(file := Path(self._file), self._name) as files, self._closing_on_error():
                kept = (count_features(file) or 0) if is_append else None
                result, count = self._fill(target, spool, feedback)
                total = None if kept is None else kept + count
                check_layer(file, list(filter(Path.exists, files)), self._name, total)
            return result

    @contextmanager
    def _closing_on_error(self) -> Iterator[None]:
        """Left open, the layer that QGIS appends to would write again after its file has been put back."""
        store = self._context.temporaryLayerStore()
        others = set(store.mapLayers())
        try:
            yield
        except BaseException:
            with heard():
                store.removeMapLayersById(list(set(store.mapLayers()) - others))
            raise

    def _replace_table(self, rows: Iterable[Row], feedback: Feedback) -> str:
        with Draft(Path(self._file)) as never_committed:
            draft = never_committed.path
            # The destination may also name the column of the geometry.
            uri = QgsDataSourceUri(self._name.removeprefix("ogr:"))
            uri.setDatabase(str(draft))
            uri.setDataSource("", self._table or draft.stem, uri.geometryColumn())
            result, count = self._fill(f"ogr:{uri.uri()}", rows, feedback)
            self.layout.add_domains(draft, self._name, feedback, self._file)
            check_layer(draft, files_with(draft), self._name, count)
            feedback.progress(1)
            replace_table(draft, self._file, self._name)
        return result.replace(str(draft), self._file)

    def _spare(self, source: VectorSource | RasterSource) -> None:
        """Refuses to write in an input's file, unless to another table of it."""
        files, table = source.stored
        if self._file and (self._extension not in DATABASES or self._table.lower() in ("", table.lower())):
            check_output(Path(self._file), files)
        elif Path(self._file).resolve() in files:
            # QGIS 3.22 does not see a new table in an open file until it has opened one there by name.
            QgsVectorLayer(f"{source.path}|layername={table}")

    def _layer_options(self, feedback: Feedback) -> list[str]:
        """GeoJSON names a CRS by its EPSG code, and a file that names none is read as WGS 84."""
        system = spatial_reference(self._crs) if self._extension in (".geojson", ".json") else None
        if system is None or self._crs.authid().startswith("EPSG:") or self._crs.toProj() == WGS_84:
            return []
        is_on_earth = system.IsProjected() or system.IsGeographic()
        cause = "since GeoJSON cannot name a CRS that has no EPSG code"
        feedback.warning(
            f"'{self._name}' is reprojected to WGS 84, {cause}; only vertices are moved, so long edges and features "
            "at the map's outline may be misplaced; use .gpkg to keep them"
            if is_on_earth
            else f"'{self._name}' will open as WGS 84, {cause}; to keep the CRS, use .gpkg"
        )
        return ["RFC7946=YES", "COORDINATE_PRECISION=15"] if is_on_earth else []

    def _open(self, target: str, fields: QgsFields, layer_options: list[str]) -> tuple[QgsFeatureSink, str]:
        definition = QgsProcessingOutputLayerDefinition(self._definition)
        definition.sink = QgsProperty.fromValue(target)
        definition.destinationProject = None
        options = {"layerName": self._table} | definition.createOptions | {"fileEncoding": self._encoding}
        definition.createOptions = {key: value for key, value in options.items() if value != ""}
        if definition.useRemapping():
            # QGIS 3.22 does this too late for the field mapping of an append.
            self._context.expressionContext().setFields(fields)
        flags = QgsFeatureSink.SinkFlags() if self.layout.keeps_ids else QgsFeatureSink.SinkFlag.RegeneratePrimaryKey
        layout: tuple[Any, ...] = fields, self._wkb_type, self._crs, flags, {}, [], layer_options
        try:
            sink, result = self._algorithm.parameterAsSink({self._key: definition}, self._key, self._context, *layout)
        except QgsProcessingException as cause:
            reason = str(cause).rpartition(f"{target}: ")[2]
            raise write_failed(self._name, reason, "check the destination, or use .gpkg") from None
        return sink, result

    def _fill(self, target: str, rows: Iterable[Row], feedback: Feedback) -> tuple[str, int]:
        unwritten = iter(rows)
        count = 0
        warnings = iter(range(MOST_WARNINGS))

        def warn(text: str) -> None:
            if next(warnings, None) is not None:
                feedback.warning(text)

        fields = self.layout.fields
        with heard(warn):
            sink, result = self._open(target, fields, self._layer_options(feedback))

        def attempt(step: Callable[..., bool], *arguments: object) -> None:
            with writing(warn) as failures:
                if not step(*arguments):
                    failures.append(sink.lastError().strip())
            if failures:
                raise layer_failed(self._name, failures[0])

        appended_to = self._context.getMapLayer(result) if self._definition.useRemapping() else None
        try:
            with transaction(appended_to, self._name):
                while batch := next_batch(unwritten):
                    attempt(sink.addFeatures, [self._feature(*row) for row in batch], QgsFeatureSink.Flag.FastInsert)
                    count += len(batch)
                attempt(sink.flushBuffer)
        finally:
            # Only its destructor commits and closes a file.
            with writing(warn) as failures:
                sip.delete(sink)
        # QGIS asks for a spatial index of any table that it adds to a file.
        if failures := [text for text in failures if text != "No geometry column"]:
            raise layer_failed(self._name, failures[0])
        return result, count

    def _feature(self, wkb: bytes, values: list[Any]) -> QgsFeature:
        feature = QgsFeature(self.layout.fields)
        feature.setAttributes(self.layout.attributes(values))
        if wkb:
            feature.setGeometry(geometry_of(wkb))
        return feature


def store(
    result: str,
    key: str,
    algorithm: QgsProcessingAlgorithm,
    parameters: dict[str, Any],
    context: QgsProcessingContext,
    inputs: Sequence[VectorSource],
    feedback: Feedback,
) -> str:
    """Writes to the output `key` what one of QGIS's own algorithms has left in memory, and gives the result's id."""
    layer = cast(QgsVectorLayer, context.takeResultLayer(result))
    source = VectorSource(QgsProcessingFeatureSource(layer, context), layer, QgsProcessingFeatureSourceDefinition())
    sink = VectorSink(algorithm, parameters, context, lambda: [source.fields()], layer.wkbType(), layer.crs(), key)
    sink.rewritten = source
    # As if that algorithm wrote it.
    sink.takes_other_names = True
    return sink.write(map(source.row, layer.getFeatures()), inputs, feedback)


def _file_and_table(destination: str) -> tuple[str, str]:
    """Where a destination inside a file lies. Both are empty for a server."""
    uri = re.sub("^ogr:(//)?", "", destination)
    if uri != destination and (database := QgsDataSourceUri(uri)).database():
        return database.database(), database.table()
    parts = QgsProviderRegistry.instance().decodeUri("ogr", uri)
    return (parts["path"], parts.get("layerName") or "") if os.path.exists(parts.get("path", "")) else ("", "")

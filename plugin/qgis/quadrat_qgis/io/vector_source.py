"""The features of a vector layer, read in batches on a worker thread."""

from __future__ import annotations

import os
from collections.abc import Generator
from contextlib import closing
from functools import cache, cached_property
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsFeature,
    QgsFeatureRequest,
    QgsField,
    QgsGeometry,
    QgsGeometryCollection,
    QgsMultiPolygon,
    QgsProcessingFeatureSource,
    QgsProcessingFeatureSourceDefinition,
    QgsProviderRegistry,
    QgsRectangle,
    QgsVectorLayer,
    QgsWkbTypes,
)

from ..binding import LEAST_FOR_A_REGION, Feedback, QuadratError, Region
from ..compat import HAS_INDEX, INT, LONG, REAL, filter_expression
from .batches import next_batch
from .dataset_files import check_shapefile, files_of
from .gdal_errors import DAMAGED, strictly, try_open
from .output_fields import HAVE_DOMAINS, InputField, domains_in

SKIP_INVALID = QgsFeatureRequest.InvalidGeometryCheck.GeometrySkipInvalid
UNCHECKED = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
#: The providers that give a feature the same id in every request.
WITH_STABLE_IDS = ("ogr", "memory", "spatialite", "postgres")
IDS_PER_REQUEST = 1000
BOXES_AT_ONCE = 20_000
Batches = Generator[tuple[list[QgsFeature], list[bytes]], None, None]


class VectorSource:
    """Takes from the layer all that a worker thread will need. Make it on the layer's thread."""

    def __init__(
        self, features: QgsProcessingFeatureSource, layer: QgsVectorLayer, choice: QgsProcessingFeatureSourceDefinition
    ) -> None:
        self._uri = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
        self.path: str = self._uri.get("path") or ""
        self.name = layer.name() or Path(self.path).stem
        self.crs = features.sourceCrs()
        self.wkb_type = features.wkbType()
        # GeoPackage has two stand-ins for a missing CRS.
        if self.crs.description().startswith("Undefined "):
            self.crs = QgsCoordinateReferenceSystem()
        self.geometry_type = layer.geometryType()
        self.is_lines = layer.geometryType() == QgsWkbTypes.GeometryType.LineGeometry
        self.renderer = layer.renderer().clone() if layer.renderer() else None
        #: For points, and the triangles of a surface.
        self.transform: QgsCoordinateTransform | None = None
        # How many points `transform` failed on.
        self._lost = 0
        self._features = features
        self._fields = features.fields()
        self.count = features.featureCount()
        self._columns = list(range(self._fields.count()))
        self._placeholders = _placeholders(layer) if layer.isModified() else {}
        self._keys = [] if layer.isModified() else layer.primaryKeyAttributes()
        self._domains = domains_in(self.path, self._table()) if layer.storageType() in HAVE_DOMAINS else {}
        # The columns of whole numbers that are so wide that QGIS reads them as real numbers.
        self._wide: list[int] = []
        if layer.storageType() == "ESRI Shapefile":
            self._wide = [column for column in self._columns if _is_wide(self._fields.at(column))]
            check_shapefile(f"{self._uri.get('vsiPrefix', '')}{self.path}{self._uri.get('vsiSuffix', '')}", self.name)
        # A job has one rule for both layers, so only QGIS can skip the invalid features of one.
        overrides = choice.flags & QgsProcessingFeatureSourceDefinition.Flag.FlagOverrideDefaultGeometryCheck
        self._skips = bool(overrides) and choice.geometryCheck == SKIP_INVALID
        chosen = choice.selectedFeaturesOnly or choice.featureLimit >= 0 or filter_expression(choice) or self._skips
        altered = layer.subsetString() or layer.isModified() or self._uri.get("geometryType")
        plain = layer.providerType() == "ogr" and os.path.isfile(self.path) and not self._uri.get("vsiPrefix")
        #: The least x and y and the greatest, if the layer is large and can be read by region.
        self.extent: list[float] | None = None
        if self.count >= LEAST_FOR_A_REGION and not chosen and layer.providerType() in WITH_STABLE_IDS:
            self.extent = _sides(layer.extent())
        self._has_index = features.hasSpatialIndex() == HAS_INDEX
        #: Whether another program that opens `path` reads the same features.
        self.is_as_stored = plain and not chosen and not altered

    @cached_property
    def stored(self) -> tuple[set[Path], str]:
        """The files that hold the layer, and its name in them."""
        if not os.path.exists(self.path):
            return set(), ""
        dataset = try_open(self.path, kind=gdal.OF_VECTOR)
        layer = dataset and dataset.GetLayer(self._table())
        return {Path(self.path).resolve(), *files_of(dataset)}, "" if layer is None else layer.GetName()

    def _table(self) -> str | int:
        table: str | int = self._uri.get("layerName") or self._uri.get("layerId") or 0
        return table

    def key(self) -> int | None:
        """The place among `fields` of whole numbers that tell the features apart: a `fid`, or else a primary key."""
        column = self._fields.lookupField("fid")
        if column < 0 and len(self._keys) == 1:
            (column,) = self._keys
        if column not in self._columns or self._fields.at(column).type() not in (INT, LONG):
            return None
        return self._columns.index(column) if self._keys == [column] or self._is_unique(column) else None

    def _is_unique(self, column: int) -> bool:
        request = QgsFeatureRequest().setSubsetOfAttributes([column]).setFlags(QgsFeatureRequest.Flag.NoGeometry)
        values = [feature.attribute(column) for feature in self._features.getFeatures(request, UNCHECKED)]
        return all(isinstance(value, int) and value >= 0 for value in values) and len(set(values)) == len(values)

    def column(self, name: str) -> int:
        """The place of a field among a feature's attributes."""
        column = int(self._fields.lookupField(name))
        if column < 0:
            raise QuadratError(self.no_such_field(name))
        return column

    def no_such_field(self, name: str) -> str:
        return f"'{self.name}' has no field '{name}'; choose from: {', '.join(self._fields.names())}"

    def choose_fields(self, names: list[str]) -> None:
        """Narrows `fields` and `values` to these."""
        self._columns = list(map(self.column, names))

    def fields(self, prefix: str = "") -> list[InputField]:
        fields = [InputField(self._fields.at(column)) for column in self._columns]
        for field in fields:
            field.domain = self._domains.get(field.name())
            field.setName(prefix + field.name())
        return fields

    def values(self, feature: QgsFeature) -> list[Any]:
        attributes = feature.attributes()
        for column, text in self._placeholders.items():
            if feature.id() < 0 and attributes[column] == text:
                attributes[column] = None
        return [attributes[column] for column in self._columns]

    def row(self, feature: QgsFeature) -> tuple[bytes, list[Any]]:
        """The geometry as the layer has it, and the values."""
        return bytes(feature.geometry().asWkb()), self.values(feature)

    def _all(self) -> Generator[QgsFeature, None, None]:
        request = QgsFeatureRequest().setSubsetOfAttributes(self._columns)
        with closing(self._features.getFeatures(request, *[UNCHECKED] * (not self._skips))) as features:
            yield from features

    def _ids_in(self, region: Region) -> set[int]:
        asked = np.concatenate(region)
        if not self._has_index and len(region.boxes):
            # Each request goes through the whole layer, so there is one for all boxes, and the way to them.
            (west, south), (east, north) = region.boxes[:, :2].min(axis=0), region.boxes[:, 2:].max(axis=0)
            asked = np.array([[west, south, east, north], *region.approaches[:1]])
        requests = (QgsFeatureRequest(QgsRectangle(*sides)).setNoAttributes() for sides in asked.tolist())
        features = (feature for request in requests for feature in self._features.getFeatures(request, UNCHECKED))
        found = ((feature.id(), _sides(feature.geometry().boundingBox())) for feature in features)
        ids: set[int] = set()
        while batch := list(islice(found, BOXES_AT_ONCE)):
            ids.update(batch[row][0] for row in region.rows_in(np.array([sides for _, sides in batch])))
        return ids

    def _within(self, region: Region) -> Generator[QgsFeature, None, None]:
        """In the layer's order."""
        ids = sorted(self._ids_in(region), key=_place)
        for start in range(0, len(ids), IDS_PER_REQUEST):
            request = QgsFeatureRequest().setFilterFids(ids[start : start + IDS_PER_REQUEST])
            features = self._features.getFeatures(request.setSubsetOfAttributes(self._columns), UNCHECKED)
            yield from sorted(features, key=lambda feature: _place(feature.id()))

    def read(self, feedback: Feedback, region: Region | None = None) -> Batches:
        """Batches of all features or of those in a `region`, and their WKB without curves and after `transform`."""
        done = 0
        iterator = self._all() if region is None else self._within(region)
        features = ((self._wkb(feature), feature) for feature in iterator)
        try:
            while True:
                feedback.progress(min(1, done / self.count) if self.count > 0 else 0)
                # QGIS takes a read error for the end of the layer, or for a feature without geometry.
                with strictly(f"read '{self.name}'", DAMAGED):
                    batch = next_batch(features)
                if not batch:
                    break
                done += len(batch)
                self._warn_of_rounding([feature for _, feature in batch], feedback)
                yield [feature for _, feature in batch], [wkb for wkb, _ in batch]
        finally:
            iterator.close()
        if self._lost:
            feedback.warning(f"{self._lost} of the points of '{self.name}' cannot be reprojected; check its CRS")

    def _warn_of_rounding(self, features: list[QgsFeature], feedback: Feedback) -> None:
        for column in sorted(set(self._wide) & set(self._columns)):
            values = (feature.attribute(column) for feature in features)
            if any(isinstance(value, float) and abs(value) >= 2**53 for value in values):
                self._wide.remove(column)
                feedback.warning(
                    f"QGIS rounds the last digits of the field '{self._fields.at(column).name()}' of '{self.name}'; "
                    "to keep them, convert the file with ogr2ogr -oo ADJUST_TYPE=YES, or use the quadrat command"
                )

    def _wkb(self, feature: QgsFeature) -> bytes:
        geometry = _straightened(feature.geometry())
        if not self.transform or _reproject(geometry, self.transform):
            return bytes(geometry.asWkb())
        if geometry.type() != QgsWkbTypes.GeometryType.PointGeometry:
            raise QuadratError(
                f"cannot reproject feature {feature.id()} of '{self.name}'; check the CRS of each surface"
            )
        self._lost += 1
        return b""


def _place(number: int) -> tuple[bool, int]:
    """Features that have not been saved come last, and count down from -1."""
    return number < 0, abs(number)


def _sides(box: QgsRectangle) -> list[float]:
    return [box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()]


def _is_wide(field: QgsField) -> bool:
    return bool(field.type() == REAL and field.precision() == 0)


def _placeholders(layer: QgsVectorLayer) -> dict[int, str]:
    """By column, the text that an unsaved feature holds until its database gives the value, such as "Autogenerate"."""
    provider = layer.dataProvider()
    texts = {name: provider.defaultValueClause(number) for number, name in enumerate(provider.fields().names())}
    return {column: texts[name] for column, name in enumerate(layer.fields().names()) if texts.get(name)}


def _reproject(geometry: QgsGeometry, transform: QgsCoordinateTransform) -> bool:
    """QGIS raises an error for some failures, and gives infinite coordinates for others."""
    try:
        geometry.transform(transform)
    except QgsCsException:
        return False
    return bool(geometry.isEmpty() or geometry.boundingBox().isFinite())


@cache
def _may_curve(kind: Any) -> bool:
    return bool(QgsWkbTypes.isCurvedType(kind) or QgsWkbTypes.flatType(kind) == QgsWkbTypes.Type.GeometryCollection)


def _straightened(geometry: QgsGeometry) -> QgsGeometry:
    """QGIS's own conversion leaves a curved type as it is when its segments are straight."""
    kind = geometry.wkbType()
    if not _may_curve(kind):
        return geometry
    if not geometry.isMultipart():
        return QgsGeometry(geometry.constGet().segmentize())
    parts = (
        QgsMultiPolygon() if QgsWkbTypes.flatType(kind) == QgsWkbTypes.Type.MultiSurface else QgsGeometryCollection()
    )
    for part in map(_straightened, geometry.asGeometryCollection()):
        parts.addGeometry(part.constGet().clone())
    return QgsGeometry(parts)

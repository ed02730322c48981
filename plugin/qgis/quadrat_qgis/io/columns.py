"""The numbers that a range search takes from each batch of a layer's features."""

from __future__ import annotations

import math
from array import array
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from qgis.core import QgsFeature, QgsWkbTypes

from ..binding import Labels, QuadratError, TimeColumn, Times
from .records import plain, plain_time
from .spool import geometry_of
from .vector_source import VectorSource

#: The little-endian WKB of a point in two dimensions.
PLAIN_POINT = np.dtype([("order", "u1"), ("type", "<u4"), ("xy", "<f8", 2)])


class Column:
    """Gathers doubles, with NaN for what a feature lacks."""

    #: The numbers of each feature.
    WIDTH = 1

    def __init__(self, source: VectorSource) -> None:
        self._layer = f"'{source.name}'"
        self._numbers = array("d")

    def add(self, features: list[QgsFeature], geometries: list[bytes]) -> None:
        for feature, wkb in zip(features, geometries):
            self._numbers.extend(self._read(feature, wkb))

    def finish(self) -> None:
        """Follows the last batch."""

    def _read(self, feature: QgsFeature, wkb: bytes) -> Sequence[float]:
        raise NotImplementedError

    def _blame(self, feature: QgsFeature, cause: str) -> QuadratError:
        return QuadratError(f"feature {feature.id()} of {self._layer}: {cause}")

    def rows(self) -> NDArray[np.float64]:
        return np.asarray(self._numbers).reshape(-1, self.WIDTH)

    def values(self) -> NDArray[np.float64]:
        return self.rows()[:, 0]


class Positions(Column):
    WIDTH = 2

    def add(self, features: list[QgsFeature], geometries: list[bytes]) -> None:
        """Plain points, which most are, are taken from their WKB all at once."""
        data = b"".join(geometries)
        if len(data) == PLAIN_POINT.itemsize * len(geometries):
            points = np.frombuffer(data, PLAIN_POINT)
            if (points["order"] == 1).all() and (points["type"] == 1).all():
                self._numbers.frombytes(points["xy"].tobytes())
                return
        super().add(features, geometries)

    def _read(self, feature: QgsFeature, wkb: bytes) -> Sequence[float]:
        geometry = geometry_of(wkb)
        if geometry.isEmpty():
            return [math.nan] * self.WIDTH
        if geometry.constGet().nCoordinates() > 1 or geometry.type() != QgsWkbTypes.GeometryType.PointGeometry:
            raise self._blame(feature, "it has several points, or is not a point; split it into single points")
        point = geometry.vertexAt(0)
        return point.x(), point.y()


class Boxes(Column):
    WIDTH = 4
    #: How many geometries do not fill their box.
    unfilled = 0

    def _read(self, feature: QgsFeature, wkb: bytes) -> Sequence[float]:
        geometry = geometry_of(wkb)
        if geometry.isEmpty():
            return [math.nan] * self.WIDTH
        if geometry.type() != QgsWkbTypes.GeometryType.PolygonGeometry:
            raise self._blame(feature, "it is not a polygon; remove it")
        box = geometry.boundingBox()
        self.unfilled += geometry.area() < (1 - 1e-9) * box.area()
        return box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()


class FieldColumn(Column):
    def __init__(self, source: VectorSource, field: str) -> None:
        super().__init__(source)
        self._source = source
        self._column = source.column(field)


def number_column(source: VectorSource, features: list[QgsFeature], column: int) -> list[float]:
    """With NaN for NULL and for blank text."""
    numbers = []
    for feature in features:
        value = plain(feature.attribute(column))
        try:
            numbers.append(float("nan" if value is None or not str(value).strip() else value))
        except ValueError:
            raise QuadratError(
                f"feature {feature.id()} of '{source.name}': '{value}' is not a number; correct it"
            ) from None
    return numbers


class Radii(FieldColumn):
    def add(self, features: list[QgsFeature], geometries: list[bytes]) -> None:
        self._numbers.extend(number_column(self._source, features, self._column))


class Classes(FieldColumn):
    """The place of each feature's class among the `labels`."""

    def __init__(self, source: VectorSource, field: str) -> None:
        super().__init__(source, field)
        self.labels = Labels()

    def add(self, features: list[QgsFeature], geometries: list[bytes]) -> None:
        self._numbers.extend(self.labels.places(plain(feature.attribute(self._column)) for feature in features))


class Moments(FieldColumn):
    """`times` is shared by the layers of a search, which must all have dates or all numbers."""

    def __init__(self, source: VectorSource, field: str, times: Times) -> None:
        super().__init__(source, field)
        self.times = times
        self._gathered = TimeColumn(times, self._layer)

    def add(self, features: list[QgsFeature], geometries: list[bytes]) -> None:
        values = (plain_time(feature.attribute(self._column)) for feature in features)
        self._gathered.extend(values, (feature.id() for feature in features))

    def finish(self) -> None:
        self._numbers.frombytes(self._gathered.read().tobytes())

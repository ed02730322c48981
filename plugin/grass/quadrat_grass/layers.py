"""Maps whose classes a job tabulates: the values of a raster map, or a column of a vector map."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Protocol

from quadrat._native import B, TableJob, Value

from .legend import raster_legend
from .raster.source import RegionSource
from .vector.source import Feature, InputMap
from .vector.tables import Workspace

_FEATURES_PER_BATCH = 10_000


class Layer(Protocol):
    name: str
    is_lines: bool
    #: What the job reads cells from, if anything.
    raster: RegionSource | None
    #: What an output must not replace.
    vector_maps: list[InputMap]

    def push(self, job: TableJob, layer: int) -> None:
        """Gives the job what it needs before it starts."""

    def legend(self, classes: Iterable[Value]) -> dict[str, Any]:
        """The legend of docs/hosts/c-api.md, for the classes that were met."""


def batches(features: Sequence[Feature]) -> Iterator[list[int]]:
    """The lowest category of each feature, some thousands at a time."""
    for start in range(0, len(features), _FEATURES_PER_BATCH):
        yield [feature.categories[0] for feature in features[start : start + _FEATURES_PER_BATCH]]


class RasterLayer(Layer):
    def __init__(self, source: RegionSource) -> None:
        self.name = source.name
        self.is_lines = False
        self.raster = source
        self.vector_maps = []
        source.warn_if_resampled()

    def push(self, job: TableJob, layer: int) -> None:
        """The job asks for cells when it needs them."""

    def legend(self, classes: Iterable[Value]) -> dict[str, Any]:
        return {"title": self.name, "classes": raster_legend(self.name, classes)}


class VectorLayer(Layer):
    """Without a column, each category is a class."""

    def __init__(self, source: InputMap, column: str) -> None:
        self.name = source.name
        self.is_lines = source.is_lines
        self.raster = None
        self.vector_maps = [source]
        self._source = source
        (self._table,) = Workspace(source).tables
        self._column = self._table.column(column) if column else self._table.key
        self._has_column = bool(column)

    def push(self, job: TableJob, layer: int) -> None:
        # An area or a line belongs to each of its categories.
        features = [
            Feature((category,), feature.parts)
            for feature in self._source.features()
            for category in feature.categories
        ]
        if layer == B:
            features = self._source.needed(job, layer, features)
        self._source.push(job, layer, features)
        for categories in batches(features):
            job.push_classes(layer, [self._table.value(self._column, category) for category in categories])

    def legend(self, classes: Iterable[Value]) -> dict[str, Any]:
        return {"title": self.name, "has_field": self._has_column}


@contextmanager
def raster_or_vector(raster: str, vector: str, layer: str, column: str) -> Iterator[Layer]:
    """Opens whichever of the two maps is named."""
    if raster:
        with RegionSource(raster) as cells:
            yield RasterLayer(cells)
    else:
        with InputMap(vector, layer) as areas:
            yield VectorLayer(areas, column)

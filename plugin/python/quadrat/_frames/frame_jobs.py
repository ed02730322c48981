"""The jobs on GeoDataFrames that are in memory."""

from __future__ import annotations

import gc
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, Literal, NamedTuple, Union

import geopandas
import numpy as np
import pandas
import shapely
from numpy.typing import NDArray

from .. import _crs
from .._calls import plain_values
from .._native.library import Feedback, QuadratError
from .._native.raster import Source
from .._native.tables import Records, TableJob, Value, warn_of_lookalikes
from .._native.vector import ZONES, A, B, LayerJob, VectorJob, field_names, may_be_spared

#: Python sees Ctrl-C between batches of this many features.
BATCH = 1 << 14
_DTYPES = {"count": "int32", "integer": "Int64", "real": "float64", "text": None}


Rows = Union[NDArray[Any], slice]
EVERY_ROW = slice(None)


class Features(NamedTuple):
    """A layer, ready for a job."""

    #: Its columns, the geometry as it was among them.
    frame: Any
    #: What is pushed.
    geometry: NDArray[Any]

    @classmethod
    def of(cls, frame: Any, crs: Any = None) -> Features:
        """Points are brought into `crs` here. Polygons and lines are given none, since the library reprojects them."""
        moved = frame.geometry if crs is None or _crs.parsed(frame.crs) is None else frame.geometry.to_crs(crs)
        return cls(frame, np.asarray(moved.array))

    def take(self, rows: Rows) -> Features:
        return Features(self.frame.iloc[rows], self.geometry[rows])

    def dimension(self) -> int:
        """2 if any feature has a polygon, or else 1 if any has a line."""
        return int(shapely.get_dimensions(self.geometry[~shapely.is_empty(self.geometry)]).max(initial=0))

    def ids(self) -> NDArray[np.int64]:
        """Messages name a feature by its label if that is a whole number, and otherwise by its position."""
        index = self.frame.index
        return np.asarray(index if index.dtype == np.int64 else range(len(index)), np.int64)

    def push(self, job: LayerJob, layer: int, rows: Rows = EVERY_ROW) -> None:
        ids, geometry = self.ids()[rows], self.geometry[rows]
        for start in range(0, len(ids), BATCH):
            batch = slice(start, start + BATCH)
            job.push(layer, ids[batch].tolist(), shapely.to_wkb(geometry[batch], flavor="iso"))

    def needed(self, job: LayerJob, layer: int, call: Call, own_classes: bool = False) -> Rows:
        """The rows that a job needs, once it has been given its other layer."""
        # The parts of a Dask frame have been dealt out by place already.
        if call.extents:
            return EVERY_ROW
        bounds = shapely.bounds(self.geometry)
        extent = [*np.fmin.reduce(bounds[:, :2]), *np.fmax.reduce(bounds[:, 2:])]
        region = job.region(layer, extent, call.projections, own_classes)
        if region is None:
            return EVERY_ROW
        return region.rows_in(_with_stray_holes(self.geometry, bounds))

    def column(self, name: Any, option: str) -> Any:
        """A column, or for None the index."""
        if name is None:
            return pandas.Series(self.frame.index.to_flat_index())
        if name in self._keys():
            return pandas.Series(self.frame.index.get_level_values(name))
        if list(self.frame.columns).count(name) != 1:
            names = ", ".join(map(str, self.frame.columns))
            raise QuadratError(f"there is no single column {name!r}; {option} must be one of: {names}")
        return self.frame[name]

    def attributes(self) -> Any:
        """Its columns but the geometry, after the levels of its index that have a name."""
        table = pandas.DataFrame(self.frame.drop(columns=self.frame.geometry.name))
        return table.reset_index(self._keys()) if self._keys() else table

    def _keys(self) -> list[Any]:
        # Dask's spatial shuffle leaves its own order as the index.
        unnamed = [None, "hilbert_distance", *self.frame.columns]
        names = list(self.frame.index.names)
        return [name for name in names if name not in unnamed and names.count(name) == 1]


class Call(NamedTuple):
    """What a job is told besides its layers."""

    options: Mapping[str, Any]
    host: Mapping[str, Any]
    crs: Any
    feedback: Feedback
    projections: _crs.PyprojProjections
    #: Whether the result has areas or lengths, which a projection may distort.
    measures: bool = True
    #: If the layers are parts, the least x and y and the greatest of each whole, which are NaN if it is empty.
    extents: Sequence[NDArray[np.float64]] = ()

    def align(self, job: LayerJob) -> None:
        """Ends the pushing."""
        for layer, extent in enumerate(self.extents):
            if not np.isnan(extent).any():
                job.set_extent(layer, extent)
        if self.measures or self.projections.has_source:
            job.align(self.projections, self.measures)


def _with_stray_holes(geometry: Any, bounds: NDArray[np.float64]) -> NDArray[np.float64]:
    """Widens the boxes that GEOS gives, which leave out a hole outside its shell. Repair makes that a polygon."""
    is_multiple = shapely.get_type_id(geometry) > shapely.GeometryType.POLYGON
    rows = np.flatnonzero((is_multiple | (shapely.get_num_interior_rings(geometry) > 0)) & ~np.isnan(bounds[:, 0]))
    for first in range(0, len(rows), BATCH):
        some = rows[first : first + BATCH]
        points = shapely.get_coordinates(geometry[some])
        counts = shapely.get_num_coordinates(geometry[some])
        starts = np.cumsum(counts) - counts
        bounds[some, :2], bounds[some, 2:] = np.fmin.reduceat(points, starts), np.fmax.reduceat(points, starts)
    return bounds


def push_both(job: LayerJob, layers: Sequence[Features], call: Call, own_classes: bool = False) -> list[Rows]:
    """Pushes A and B, and gives the rows of each that the job needed. `own_classes` is as for `LayerJob.region`."""
    spared = may_be_spared([len(layer.geometry) for layer in layers])
    rows: list[Rows] = [EVERY_ROW, EVERY_ROW]
    for side in (B, A) if spared == A else (A, B):
        if side == spared:
            rows[side] = layers[side].needed(job, side, call, own_classes)
        layers[side].push(job, side, rows[side])
    return rows


def gathered(table: Any, rows: NDArray[np.int64], may_lack: bool) -> list[Any]:
    """Each column's values at some rows, and null at -1. Whole numbers then stay whole, in a type with nulls."""
    columns = [table.iloc[:, at] for at in range(table.shape[1])]
    if may_lack:
        is_plain = [isinstance(column.dtype, np.dtype) and column.dtype.kind in "biu" for column in columns]
        columns = [pandas.Series(pandas.array(own.values)) if plain else own for own, plain in zip(columns, is_plain)]
    return [pandas.Series(column.array.take(rows, allow_fill=True), dtype=column.dtype) for column in columns]


def _names(labels: Sequence[Any], reserved: Sequence[Any] = ()) -> list[Any]:
    """A label that needs no suffix stays as it is, text or not."""
    names = field_names([str(label) for label in labels], [str(label) for label in reserved])
    return [label if str(label) == name else name for label, name in zip(labels, names)]


def extended(frame: Any, labels: Sequence[Any], columns: Sequence[Any]) -> Any:
    """A copy of a GeoDataFrame with more columns."""
    names = _names([*frame.columns, *labels])[frame.shape[1] :]
    added = pandas.DataFrame(dict(zip(names, columns)), pandas.RangeIndex(len(frame))).set_axis(frame.index)
    return geopandas.GeoDataFrame(pandas.concat([frame, added], axis=1), geometry=frame.geometry.name)


def _joined(batches: Iterable[NDArray[Any]], kind: type) -> NDArray[Any]:
    return np.concatenate([np.empty(0, kind), *batches])


def _geometries(wkb: NDArray[Any]) -> Any:
    """So many new objects would set off collections of garbage, which take as long as making them and find none."""
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        return shapely.from_wkb(wkb)
    finally:
        if was_collecting:
            gc.enable()


def new_frame(labels: Sequence[Any], columns: Sequence[Any], shapes: NDArray[Any], like: Features, call: Call) -> Any:
    """Its geometry has the name that it has in `like`."""
    name = like.frame.geometry.name
    geometry = geopandas.GeoSeries(shapes, crs=call.crs)
    return geopandas.GeoDataFrame({**dict(zip(_names(labels, [name]), columns)), name: geometry}, geometry=name)


def pieces(
    kind: Literal["overlay", "crossings"],
    a: Features,
    b: Features,
    call: Call,
    keeps: Callable[[NDArray[np.int64], NDArray[np.int64]], NDArray[np.bool_]] | None = None,
) -> Any:
    """The pieces of an overlay, or the crossings. `keeps` chooses among them by their rows in A and in B."""
    rows: list[list[Any]] = [[], []]
    shapes = []
    options = {"lines": a.dimension() == 1, **call.options} if kind == "overlay" else call.options
    with VectorJob(kind, options, call.host) as job:
        a, b = map(Features.take, (a, b), push_both(job, (a, b), call))
        call.align(job)
        for batch in job.results(call.feedback):
            kept = keeps(batch.a, batch.b) if keeps else slice(None)
            rows[A].append(batch.a[kept])
            rows[B].append(batch.b[kept])
            shapes.append(_geometries(np.array(batch.wkb, object)[kept]))
    operation = call.options.get("operation", "intersection")
    tables = [a.attributes()] if operation in ("difference", "clip") else [a.attributes(), b.attributes()]
    may_lack = (operation in ("union", "symdiff"), operation != "intersection")
    columns = []
    for table, own, lacks in zip(tables, rows, may_lack):
        columns += gathered(table, _joined(own, np.int64), lacks)
    return new_frame([label for table in tables for label in table.columns], columns, _joined(shapes, object), a, call)


def located(points: Features, polygons: Features, call: Call) -> Any:
    with VectorJob("locate", call.options, call.host) as job:
        if (shapely.get_type_id(points.geometry) > 0).any():
            points.push(job, A)
        else:
            # Its bounds are a point's position, and NaN if it has none.
            for start in range(0, len(points.geometry), 16 * BATCH):
                job.push_points(shapely.bounds(points.geometry[start : start + 16 * BATCH])[:, :2])
        is_larger = may_be_spared([len(points.geometry), len(polygons.geometry)]) == B
        needed = polygons.needed(job, B, call) if is_larger else EVERY_ROW
        polygons.push(job, B, needed)
        job.align(call.projections, checks_scale=False)
        rows = _joined((batch.b for batch in job.results(call.feedback)), np.int64)
    table = polygons.take(needed).attributes()
    return extended(points.frame, table.columns, gathered(table, rows, True))


def _columns(batches: Iterable[Records]) -> dict[int, Any]:
    """By position, since names may repeat. Each series has its field's name."""
    records: list[list[Value]] = []
    for batch in batches:
        records += batch.records
    return {
        at: pandas.Series([record[at] for record in records], dtype=_DTYPES[field.type], name=field.name)
        for at, field in enumerate(batch.fields)
    }


class Results(NamedTuple):
    """All that a job gives, where each result has features and a record."""

    a: NDArray[np.int64]
    b: NDArray[np.int64]
    shapes: NDArray[Any]
    #: The records' fields, as named series.
    columns: list[Any]

    @classmethod
    def of(cls, job: TableJob, call: Call) -> Results:
        rows: list[list[Any]] = [[], []]
        shapes = []

        def batches() -> Iterator[Records]:
            for batch in job.records(call.feedback):
                rows[A].append(batch.columns.a)
                rows[B].append(batch.columns.b)
                shapes.append(_geometries(np.array(batch.columns.wkb, object)))
                yield batch

        columns = list(_columns(batches()).values())
        return cls(_joined(rows[A], np.int64), _joined(rows[B], np.int64), _joined(shapes, object), columns)


def joined(a: Features, b: Features, call: Call) -> Any:
    """A copy of A, with the columns of the feature of B that covers most of each of its own."""
    with TableJob("join", {"lines": a.dimension() == 1, **call.options}, call.host) as job:
        _, needed = push_both(job, (a, b), call)
        call.align(job)
        results = Results.of(job, call)
    table = b.take(needed).attributes()
    labels = [*table.columns, *(column.name for column in results.columns)]
    return extended(a.frame, labels, gathered(table, results.b, True) + results.columns)


def table(layers: Sequence[Features | Source], classes: Sequence[Any], call: Call) -> Any:
    """The areas of class pairs. `classes` has a column for each layer of features, whose type the result keeps.

    A third layer is the zones of two rasters. One layer alone gives the area of each class.
    """
    rasters = [None if isinstance(layer, Features) else layer for layer in layers]
    has_zones = len(layers) > ZONES
    distinct = {}
    options = {**call.options, "zones": has_zones, "one_layer": len(layers) == 1}
    with TableJob("tabulate", options, call.host, rasters) as job:
        features = {side: layer for side, layer in enumerate(layers) if isinstance(layer, Features)}
        if set(features) == {A, B}:
            rows = push_both(job, [features[A], features[B]], call, own_classes=classes[A].is_unique)
        else:
            rows = [EVERY_ROW] * len(layers)
            for side, layer in features.items():
                layer.push(job, side)
        for side in features:
            codes, distinct[side] = pandas.factorize(classes[side].iloc[rows[side]], sort=True)
            warn_of_lookalikes(distinct[side], call.host["option_names"][("a", "b", "zones")[side]], call.feedback)
            job.push_classes(side, codes.tolist())
        call.align(job)
        columns = _columns(job.records(call.feedback))
    for at, side in enumerate((ZONES, A, B) if has_zones else range(len(layers))):
        codes = columns[at].to_numpy("float64" if columns[at].dtype.kind == "f" else "int64")
        values = distinct[side].array.take(codes, allow_fill=True) if side in distinct else codes
        columns[at] = pandas.Series(values, name=columns[at].name)
    return pandas.concat(columns.values(), axis=1)


def with_records(frame: Any, job: TableJob, call: Call, labels: Sequence[Any] = ()) -> Any:
    """Ends the pushing, and gives a copy of `frame` with the job's records. `labels` replace their fields' names."""
    call.align(job)
    columns = list(_columns(job.records(call.feedback)).values())
    return extended(frame, labels or [column.name for column in columns], columns)


def profiles(zones: Features, cover: Features | Source, classes: Any, call: Call) -> Any:
    """The zones with the mix of classes in each. `classes` has a column if the cover is polygons."""
    with TableJob("zonal", call.options, call.host, [None, None if isinstance(cover, Features) else cover]) as job:
        if isinstance(cover, Features):
            _, rows = push_both(job, (zones, cover), call)
            job.push_classes(B, plain_values(classes.iloc[rows]))
        else:
            zones.push(job, A)
        return with_records(zones.frame, job, call)

"""The measure of a union: of the features of a frame, or of an array of boxes."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple

import numpy as np

from . import _crs
from ._calls import Warner, host, is_from, numbers, plain_values, refuse_path
from ._native.choices import CoverageMethod, DateOrder, Invalid
from ._native.footprints import CoverageJob
from ._native.library import QuadratError
from ._native.points import TimeColumn, Times
from ._native.tables import warn_of_lookalikes
from ._native.vector import A

_NAMES = {"a": "layer", "range": "ranges", "no_geometry": "geometry=False"}
_NAMES |= {name: name for name in ("crs", "date_order", "envelopes")}


class Coverage(NamedTuple):
    """What `coverage` found. Its tables are DataFrames, or record arrays if the boxes were an array."""

    #: What all features cover, with overlaps counted once.
    measure: float
    #: The plain sum of the features' own measures.
    sum: float
    #: What the sum counts more than once.
    overlap: float
    unit: str
    #: With `group_by`, the columns group, features, measure, sum and overlap.
    groups: Any
    #: With `pairs`, the columns a, b and overlap. A feature is its label in a frame, or its row in an array.
    pairs: Any
    #: The library's whole report, which also lists the features that were left out.
    report: dict[str, Any]


def coverage(
    layer: Any,
    ranges: Iterable[tuple[Hashable, Hashable]] = (),
    *,
    group_by: Any = None,
    envelopes: bool = False,
    geometry: bool = True,
    pairs: bool = False,
    crs: Any = None,
    date_order: DateOrder | None = None,
    invalid: Invalid = "repair",
    method: CoverageMethod | None = None,
    threads: int | None = None,
    memory: int = 512,
) -> Coverage:
    """Measures the ground, or ground and time, that features cover, counting overlaps once.

    Args:
        layer: A GeoDataFrame, a GeoSeries or a DataFrame. Or an array with a row for each box: its low ends and then
            its high ends, as `shapely.bounds` gives them.
        ranges: Pairs of columns with numbers or dates, such as `[("start", "end")]`. Each adds a dimension.
        group_by: A column, or for an array a value for each row. Each group is also measured apart.
        envelopes: Takes the axis-aligned box around each feature. Ranges and pairs need this unless all are such boxes.
        geometry: False measures the ranges alone.
        pairs: Also lists the boxes that overlap, within each group.
        crs: That of the geometry, in place of its own. With no geometry, that of the first two dimensions.
        date_order: What comes first in text such as 1/2/2020.
        invalid: What to do with invalid polygons. A missing or reversed range is skipped unless this is "fail".
        method: How boxes are measured; by default the fastest.
        threads: By default one for each processor.
        memory: The megabytes that the call may use besides its input and its result.

    Raises:
        QuadratError: An option or the layer cannot be used.
    """
    names = [_two(pair) for pair in ranges]
    source = _source(layer, names, group_by, geometry)
    crs = _crs.parsed(source.crs if crs is None else crs)
    options = {
        "ranges": [[str(name) for name in pair] for pair in source.names],
        "no_geometry": source.shapes is None,
        "envelopes": bool(envelopes),
        "pairs": bool(pairs),
        "invalid": invalid,
        "method": method,
        "ellipsoid": _crs.units(crs).get("ellipsoid"),
        "area_unit": f"square {crs.axis_info[0].unit_name}" if crs and crs.axis_info else None,
    }
    granted = host(threads or 0, memory, **_NAMES)
    with CoverageJob(options, granted) as job:
        source.push(job)
        for number, ends in enumerate(source.ends):
            # The columns of an array are coordinates, whatever their digits.
            times = Times(granted, date_order, False if isinstance(source, _Array) else None)
            low, high = (_times(column, source.ids, times) for column in ends)
            job.push_range(number, low, high, times.are_dates)
        if source.codes is not None:
            job.push_classes(A, source.codes.tolist())
        job.align(_crs.PyprojProjections(crs))
        batches = list(job.pairs(Warner()))
        report = job.report()

    groups = found = None
    if source.codes is not None:
        codes = np.array([group["group"] for group in report["groups"]], np.int64)
        values = source.groups(codes)
        warn_of_lookalikes(values, "layer", Warner())
        for group, value in zip(report["groups"], plain_values(values)):
            group["group"] = value
        kinds = {"features": np.int64, "measure": np.float64, "sum": np.float64, "overlap": np.float64}
        columns = {key: np.array([group[key] for group in report["groups"]], kind) for key, kind in kinds.items()}
        groups = source.table({"group": values} | columns)
    if pairs:
        kinds = {"a": np.int64, "b": np.int64, "area": np.float64}
        a, b, shared = (
            np.concatenate([np.empty(0, kind), *(getattr(batch, key) for batch in batches)])
            for key, kind in kinds.items()
        )
        found = source.table({"a": source.labels[a], "b": source.labels[b], "overlap": shared})
    return Coverage(report["measure"], report["sum"], report["overlap"], report["unit"], groups, found, report)


def _two(pair: Any) -> tuple[Hashable, Hashable]:
    if not isinstance(pair, (tuple, list)) or len(pair) != 2:
        raise QuadratError(f"ranges must be pairs of columns, such as [('start', 'end')], but has {pair!r}")
    return pair[0], pair[1]


def _source(layer: Any, names: list[tuple[Hashable, Hashable]], group_by: Any, geometry: bool) -> Any:
    refuse_path(layer, "layer", "geopandas.read_file")
    if is_from("dask", layer):
        raise QuadratError("layer is lazy, and all of it is needed at once; give layer.compute()")
    if not is_from("pandas", layer):
        if names:
            raise QuadratError("layer is an array, whose columns are its ranges; leave out ranges")
        return _Array(layer, group_by)
    try:
        from ._frames.footprints import Frame
    except ModuleNotFoundError as cause:
        raise QuadratError(f"a frame needs {cause.name}; install quadrat[geopandas]") from cause
    return Frame(layer, names, group_by, geometry)


def _times(column: Any, ids: Any, times: Times) -> Any:
    """NumPy's dates go as they are, and any other column through the library's reader."""
    kind = column.dtype.kind if isinstance(column.dtype, np.dtype) else "O"
    if kind in "iuf":
        return times.read_numbers(np.asarray(column, np.float64), ids, "layer")
    if kind == "M" and times.are_dates is not False:
        times.are_dates = True
        return (np.asarray(column, "datetime64[ms]") - np.datetime64(0, "ms")) / np.timedelta64(1, "ms")
    gathered = TimeColumn(times, "layer")
    gathered.extend(plain_values(column), ids.tolist())
    return gathered.read()


class _Array:
    """Boxes as rows. A `Frame` has the same members."""

    crs = shapes = codes = None

    def __init__(self, boxes: Any, group_by: Any) -> None:
        rows = numbers(boxes, "a layer that is not a frame")
        if rows.ndim != 2 or rows.shape[1] % 2 or not rows.shape[1]:
            raise QuadratError(f"layer has the shape {rows.shape}; give rows of low ends and then as many high ends")
        half = rows.shape[1] // 2
        self.names = [(f"column {axis}", f"column {half + axis}") for axis in range(half)]
        self.ends = [(rows[:, axis], rows[:, half + axis]) for axis in range(half)]
        self.ids = self.labels = np.arange(len(rows))
        if group_by is not None:
            if np.shape(group_by) != (len(rows),):
                raise QuadratError(f"layer has {len(rows)} rows, so group_by must have as many values")
            try:
                self._distinct, self.codes = np.unique(group_by, return_inverse=True)
            except TypeError as cause:
                raise QuadratError("group_by must be all numbers or all text; for others, give a frame") from cause

    def push(self, job: CoverageJob) -> None:
        """The library numbers the rows itself."""

    def groups(self, codes: Any) -> Any:
        return self._distinct[codes]

    def table(self, columns: dict[str, Any]) -> Any:
        return np.rec.fromarrays(list(columns.values()), [(name, column.dtype) for name, column in columns.items()])

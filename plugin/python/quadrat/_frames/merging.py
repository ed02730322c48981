"""The jobs that make new polygons of one GeoDataFrame in memory."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from contextlib import suppress
from typing import Any

import pandas
import shapely

from .._calls import plain_values
from .._native.library import QuadratError
from .._native.tables import TableJob
from .._native.vector import A
from .frame_jobs import BATCH, Call, Features, Results, gathered, new_frame


def _keys(column: Any) -> list[Any]:
    """Values for the library that sort and differ as a column's do. It knows only text and numbers of 64 bits."""
    is_ordered = isinstance(column.dtype, pandas.CategoricalDtype) and column.dtype.ordered
    if not is_ordered and isinstance(column.dtype, pandas.CategoricalDtype):
        column = column.astype(object)
    if is_ordered or pandas.api.types.infer_dtype(column) not in ("string", "mixed-integer"):
        # Lists have no hash, and some objects no order.
        with suppress(TypeError):
            return [None if rank < 0 else rank for rank in pandas.factorize(column, sort=True)[0].tolist()]
    return plain_values(column)


def _frame(features: Features, kept: Any, job: TableJob, call: Call, labels: Sequence[Any] = ()) -> Any:
    """Runs a job. Each result has the columns `kept` at its feature, and its record under `labels` or its own names."""
    has_nothing = shapely.is_missing(features.geometry) | shapely.is_empty(features.geometry)
    if (dimension := features.dimension()) < 2 and not has_nothing.all():
        raise QuadratError(f"layer is {('points', 'lines')[dimension]}; give polygons, or use GeoPandas' own dissolve")
    features.push(job, A)
    call.align(job)
    results = Results.of(job, call)
    added = [*labels, *(column.name for column in results.columns[len(labels) :])]
    columns = gathered(kept, results.a, may_lack=False) + results.columns
    return new_frame([*kept.columns, *added], columns, results.shapes, features, call)


def dissolved(features: Features, by: Sequence[Hashable], sums: Sequence[Hashable], call: Call) -> Any:
    keys = [features.column(name, "by").reset_index(drop=True) for name in by]
    addends = [features.column(name, "sum") for name in sums]
    names = {"by": list(map(str, by)), "sum": list(map(str, sums))}
    with TableJob("dissolve", {**call.options, **names}, call.host) as job:
        sortable = list(map(_keys, keys))
        for start in range(0, len(features.geometry), BATCH):
            rows = slice(start, start + BATCH)
            values = [key[rows] for key in sortable] + [plain_values(own.iloc[rows]) for own in addends]
            job.push_values(list(zip(*values)))
        kept = pandas.concat(keys, axis=1, keys=range(len(by))).set_axis(list(by), axis=1) if by else pandas.DataFrame()
        result = _frame(features, kept, job, call, sums)
    # The library sees no type in a column that is empty or all null.
    places = [len(by) + at for at, own in enumerate(addends) if own.dtype.kind not in "iub"]
    return result.astype(dict.fromkeys(result.columns[places], "float64"))


def flattened(features: Features, class_field: Hashable | None, priority: Hashable | None, call: Call) -> Any:
    options = {**call.options, "classes": class_field is not None, "priority": priority is not None}
    with TableJob("flatten", options, call.host) as job:
        for name, option in ((class_field, "class_field"), (priority, "priority")):
            if name is not None:
                job.push_classes(A, _keys(features.column(name, option)))
        return _frame(features, pandas.DataFrame() if priority is None else features.attributes(), job, call)

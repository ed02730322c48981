"""Landscape metrics as DataFrames."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas
from numpy.typing import NDArray

from .._native.raster import Source
from .._native.tables import TableJob, warn_of_lookalikes
from .._native.vector import ZONES
from .frame_jobs import Call, Features, extended


def tables(cover: Source, features: Features | None, names: Any, call: Call) -> dict[str, Any]:
    """The table of each level. `features` are the zones or the sites, and `names` a column that names the zones."""
    with TableJob("landscape", call.options, call.host, [cover]) as job:
        if features:
            features.push(job, ZONES)
        if names is not None:
            codes, names = pandas.factorize(names, sort=True)
            warn_of_lookalikes(names, "zones", call.feedback)
            job.push_classes(ZONES, codes.tolist())
        call.align(job)
        rows, numbers = job.numbers(call.feedback)
        described = job.report()["tables"]
    frames = {}
    for table in described:
        count, fields = table["count"], table["fields"]
        own, numbers = np.split(numbers, [count * len(fields)])
        frame = _frame(own.reshape(count, len(fields)), fields)
        if names is not None:
            frame["zone"] = names.array.take(frame["zone"].to_numpy(), allow_fill=True)
        elif features:
            of_table, rows = np.split(rows, [count])
            frame = _with_features(frame, features.frame.iloc[of_table])
        frames[table["level"]] = frame
    return frames


def _frame(numbers: NDArray[np.float64], fields: list[dict[str, str]]) -> Any:
    """No whole number of these tables is ever null."""
    types = {field["name"]: np.float64 if field["type"] == "real" else np.int64 for field in fields}
    columns = {name: column.astype(kind) for (name, kind), column in zip(types.items(), numbers.T)}
    return pandas.DataFrame(columns)


def _with_features(table: Any, features: Any) -> Any:
    """The feature of each row comes first. The table's first column, which names it, becomes its label."""
    columns = [pandas.Series(features.index.to_flat_index()), *(table[name] for name in table.columns[1:])]
    joined = extended(features, table.columns, columns)
    return pandas.DataFrame(joined.drop(columns=features.geometry.name)) if "class" in table else joined

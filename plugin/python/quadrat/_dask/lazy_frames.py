"""The jobs on dask-geopandas frames: one job for each range of `_partitions`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, Literal

import dask
import dask.dataframe
import numpy as np
import pandas
import shapely

from .._calls import Warner, warn_from_task
from .._crs import PyprojProjections
from .._frames import frame_jobs
from .._frames.frame_jobs import Call, Features
from .._native.library import QuadratError
from .._native.tables import warn_of_lookalikes
from .._native.vector import NONE
from .partitions import Plan, Share, deal


def _relay(names: tuple[str, ...], text: str) -> None:
    """Only what is said of a layer's features: that one range has none, or no result, is ordinary."""
    if text.startswith(names):
        warn_from_task(f"in one partition of {text}")


def calls_of_tasks(call: Call) -> tuple[Call, Call]:
    """A silent call for the empty frames that give a result's types, and one for the tasks."""
    names = tuple(f"{call.host['option_names'][layer]}:" for layer in "ab")
    silent = call._replace(feedback=Warner(lambda _: None), projections=PyprojProjections(None))
    return silent, call._replace(feedback=Warner(partial(_relay, names)))


def empty_like(frames: Sequence[Any]) -> list[Features]:
    return [Features.of(getattr(frame, "_meta", frame).iloc[:0]) for frame in frames]


def _of_parts(call: Call, plan: Plan) -> Call:
    return call._replace(extents=[whole.extent for whole in plan.wholes])


def lazy_frame(task: Callable[..., Any], arguments: Sequence[Sequence[Any]], meta: Any) -> Any:
    # Dask would otherwise turn every object in a column into text.
    with dask.config.set({"dataframe.convert-string": False}):
        parts = [dask.delayed(task)(*own) for own in arguments]
        return dask.dataframe.from_delayed(parts, meta, verify_meta=False)


def _pieces(kind: Literal["overlay", "crossings"], call: Call, shares: Sequence[Share], plan: Plan) -> Any:
    (a, owns_a), (b, owns_b) = shares
    call = _of_parts(call, plan)
    if kind == "overlay":
        is_lines = plan.wholes[0].dimension == 1
        call = call._replace(options={**call.options, "lines": is_lines, "extent": plan.extent.tolist()})
    # The last entry answers for an absent side.
    owns_a = np.append(owns_a, False)
    owns_b = np.append(owns_b, False)
    return frame_jobs.pieces(kind, a, b, call, lambda in_a, in_b: np.where(in_a == NONE, owns_b[in_b], owns_a[in_a]))


def pieces(kind: Literal["overlay", "crossings"], frames: Sequence[Any], call: Call) -> Any:
    """A piece belongs to its feature of A, or without one to that of B."""
    silent, call = calls_of_tasks(call)
    a, b = empty_like(frames)
    meta = frame_jobs.pieces(kind, a, b, silent)
    b_owns = call.options.get("operation") in ("union", "symdiff")
    # Other features of A can bend a piece's border, or add a vertex to it.
    plan, ranges = deal(frames, kind, call, b_owns, kind == "overlay")
    return lazy_frame(partial(_pieces, kind, call), [(shares, plan) for shares in ranges], meta)


def _located(call: Call, shares: Sequence[Share]) -> Any:
    return frame_jobs.located(shares[0].features, shares[1].features, call)


def located(frames: Sequence[Any], call: Call) -> Any:
    silent, call = calls_of_tasks(call)
    points, polygons = empty_like(frames)
    meta = frame_jobs.located(points, polygons, silent)
    return lazy_frame(partial(_located, call), [(shares,) for shares in deal(frames, "locate", call)[1]], meta)


def _joined(call: Call, shares: Sequence[Share], plan: Plan) -> Any:
    (a, is_owned), (b, _) = shares
    options = {**call.options, "lines": plan.wholes[0].dimension == 1, "extent": plan.extent.tolist()}
    return frame_jobs.joined(a, b, _of_parts(call, plan)._replace(options=options))[is_owned]


def joined(frames: Sequence[Any], call: Call) -> Any:
    silent, call = calls_of_tasks(call)
    a, b = empty_like(frames)
    meta = frame_jobs.joined(a, b, silent)
    # Other features of A can bend a border, and so change the last digits of a share.
    plan, ranges = deal(frames, "join", call, a_is_context=True)
    return lazy_frame(partial(_joined, call), [(shares, plan) for shares in ranges], meta)


def _sums(call: Call, fields: Sequence[Any], shares: Sequence[Share], plan: Plan) -> tuple[Any, Any]:
    """One range's areas by class pair, and those of the whole of its classes of A.

    The latter come from one more class of B, that of a polygon around everything. If the library moves B, that polygon
    has a job of its own.
    """
    if plan.wholes[0].dimension == 1 and not call.options["lines"]:
        raise QuadratError("a is lines, which a lazy table must know beforehand; give lines=True")
    (a, is_owned), (b, _) = shares
    classes = [a.column(fields[0], "a_field"), b.column(fields[1], "b_field")]
    (a_codes, a_values), (b_codes, b_values) = (pandas.factorize(column) for column in classes)
    for name, values in zip("ab", (a_values, b_values)):
        warn_of_lookalikes(values, name, call.feedback)
    # Features that the range does not own are there to bend its own, and have a class that is dropped.
    a_codes = np.where(is_owned, a_codes, -2)
    everything: Any = shapely.box(*plan.extent) if plan.wholes[1].dimension == 2 else None
    b = Features(pandas.DataFrame(index=[*b.frame.index, -1]), np.append(b.geometry, everything))
    b_codes = np.append(b_codes, -2)

    def tabulated(rows: slice, call: Call) -> Any:
        own = np.arange(len(b_codes))[rows]
        return frame_jobs.table([a, b.take(own)], [pandas.Series(a_codes), pandas.Series(b_codes[own])], call)

    if plan.has_stand_ins:
        sums = pandas.concat(
            [tabulated(slice(-1), _of_parts(call, plan)), tabulated(slice(-1, None), calls_of_tasks(call)[0])]
        )
    else:
        sums = tabulated(slice(None), _of_parts(call, plan))
    sums = sums[sums["a"] > -2].iloc[:, :3]
    pairs = sums[sums["b"] > -2]
    wholes = sums[sums["b"] == -2]
    pairs = pairs.assign(b=b_values.array.take(pairs["b"].to_numpy(), allow_fill=True))
    pairs, wholes = (own.assign(a=a_values.array.take(own["a"].to_numpy(), allow_fill=True)) for own in (pairs, wholes))
    return pairs, wholes


def _total(sums: Sequence[tuple[Any, Any]]) -> Any:
    pairs, wholes = (pandas.concat([own for own in tables if len(own)] or tables[:1]) for tables in zip(*sums))
    quantity = pairs.columns[2]
    grouping = {"dropna": False, "observed": True, "as_index": False}
    pairs = pairs.groupby(["a", "b"], **grouping)[quantity].sum()
    pairs = pairs.sort_values(["a", "b"], na_position="first", ignore_index=True)
    whole = pairs[["a"]].merge(wholes.groupby("a", **grouping)[quantity].sum(), how="left")[quantity]
    return pairs.assign(percent=(100 * (pairs[quantity] / whole)).fillna(0.0))


def table(frames: Sequence[Any], fields: Sequence[Any], call: Call) -> Any:
    silent, call = calls_of_tasks(call)
    a, b = empty_like(frames)
    meta = frame_jobs.table([a, b], [a.column(fields[0], "a_field"), b.column(fields[1], "b_field")], silent)
    plan, ranges = deal(frames, "tabulate", call, a_is_context=bool(call.options["grid_size"]))
    return lazy_frame(
        _total, [([dask.delayed(partial(_sums, call, fields))(shares, plan) for shares in ranges],)], meta
    )

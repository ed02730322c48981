"""Two lazy layers, dealt out by ranges of the z-order curve.

A range *owns* the features whose boxes have their centre in it, and gives their results alone. It also gets every
feature whose box meets one of theirs, so it finds those results as one machine would.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas
import shapely
from dask import delayed
from numpy.typing import NDArray

from .._frames.frame_jobs import Call, Features
from .stand_ins import Whole, are_needed, box_around, stand_ins

#: The centres that each partition offers for cutting the curve.
SAMPLE = 1024
#: A range is cut into this many stretches, each with one box around its features. One box would span the curve's jumps.
STRETCHES = 16


class Summary(NamedTuple):
    extent: NDArray[np.float64]
    centres: NDArray[np.float64]
    #: The features that each of those stands for.
    weight: int


class Plan(NamedTuple):
    #: Of both layers; zeros if they have no geometry.
    extent: NDArray[np.float64]
    #: Where each stretch but the first starts on the curve.
    cuts: NDArray[np.uint64]
    #: How near a feature must be to bend another.
    margin: float
    wholes: Sequence[Whole]
    #: Whether the features are dealt out by boxes that stand in for them.
    has_stand_ins: bool


class Share(NamedTuple):
    """What a range has of one layer."""

    features: Features
    is_owned: NDArray[np.bool_]


def partitions_of(frame: Any) -> list[Any]:
    """A frame in memory is one partition."""
    return list(frame.to_delayed()) if hasattr(frame, "to_delayed") else [delayed(frame)]


def concatenated(frames: Sequence[Any]) -> Any:
    """An empty frame may have other types, and is left out."""
    return pandas.concat([frame for frame in frames if len(frame)] or frames[:1])


def _centres(boxes: NDArray[np.float64]) -> NDArray[np.float64]:
    return (boxes[:, :2] + boxes[:, 2:]) / 2


def _keys(centres: NDArray[np.float64], extent: NDArray[np.float64]) -> NDArray[np.uint64]:
    side = (extent[2:] - extent[:2]).max() or 1.0
    bits = (np.nan_to_num((centres - extent[:2]) / side).clip(0, 1) * (2**32 - 1)).astype(np.uint64)
    for shift in (16, 8, 4, 2, 1):
        bits = (bits | bits << np.uint64(shift)) & np.uint64((2**64 - 1) // (2**shift + 1))
    return bits[:, 0] | bits[:, 1] << np.uint64(1)


def _summary(features: Features) -> Summary:
    boxes = shapely.bounds(features.geometry)
    weight = len(boxes) // SAMPLE + 1
    return Summary(box_around(boxes), _centres(boxes[::weight]), weight)


def _plan(layers: Sequence[Sequence[Summary]], wholes: Sequence[Whole], owners: int, ranges: int, call: Call) -> Plan:
    extent = np.nan_to_num(box_around(np.array([summary.extent for layer in layers for summary in layer])))
    sampled = [summary for layer in layers[:owners] for summary in layer]
    keys = np.concatenate([np.zeros(1, np.uint64), *(_keys(summary.centres, extent) for summary in sampled)])
    weights = np.concatenate([[0], *(np.full(len(summary.centres), summary.weight) for summary in sampled)])
    order = np.argsort(keys, kind="stable")
    shares = np.arange(1, ranges * STRETCHES) / (ranges * STRETCHES)
    cuts = keys[order][np.searchsorted(weights[order].cumsum(), shares * weights.sum())]
    margin = 1e-9 * np.abs(extent).max() + 3 * (call.options.get("grid_size") or 0)
    return Plan(extent, cuts, margin, wholes, are_needed(wholes, call))


def _stretches(boxes: NDArray[np.float64], plan: Plan) -> NDArray[np.intp]:
    return np.searchsorted(plan.cuts, _keys(_centres(boxes), plan.extent), "right")


def _reach(features: Features, plan: Plan) -> NDArray[np.float64]:
    """For each stretch, the box around the features that it owns."""
    boxes = shapely.bounds(features.geometry)
    reach = np.full((len(plan.cuts) + 1, 4), np.nan)
    stretches = _stretches(boxes, plan)
    np.fmin.at(reach[:, :2], stretches, boxes[:, :2])
    np.fmax.at(reach[:, 2:], stretches, boxes[:, 2:])
    return reach


def _joined_reach(reaches: Sequence[NDArray[np.float64]]) -> NDArray[np.float64]:
    stack = np.array(reaches)
    return np.hstack([np.fmin.reduce(stack[..., :2]), np.fmax.reduce(stack[..., 2:])])


def _meetings(geometry: NDArray[Any], boxes: NDArray[np.float64], margin: float) -> NDArray[np.intp]:
    """The positions of the features and the boxes that come within `margin` of each other, by the features' boxes."""
    grown = shapely.box(*(boxes + margin * np.array([-1, -1, 1, 1])).T)
    return np.asarray(shapely.STRtree(grown).query(geometry))


def _deal(features: Features, plan: Plan, reach: NDArray[np.float64], owns: bool, is_context: bool) -> list[Share]:
    """One partition's share for each range."""
    count = len(features.geometry)
    ranges = len(reach) // STRETCHES
    owners = _stretches(shapely.bounds(features.geometry), plan) // STRETCHES if owns else np.full(count, -1)
    rows, stretches = _meetings(features.geometry[: count if is_context else 0], reach, plan.margin)
    sent = np.unique(np.concatenate([stretches // STRETCHES * count + rows, owners * count + np.arange(count)]))
    ends = np.searchsorted(sent, np.arange(ranges + 1) * count)
    shares = [sent[start:end] - number * count for number, (start, end) in enumerate(zip(ends, ends[1:]))]
    return [Share(features.take(rows), owners[rows] == number) for number, rows in enumerate(shares)]


def _gather(layers: Sequence[Sequence[Share]], plan: Plan, systems: Sequence[Any]) -> list[Share]:
    """One range's share of each layer, in the layer's order, without the features that its own do not meet."""
    joined = []
    for shares in layers:
        frame = concatenated([share.features.frame for share in shares])
        features = Features(frame, np.concatenate([share.features.geometry for share in shares]))
        joined.append(Share(features, np.concatenate([share.is_owned for share in shares])))
    owned = np.concatenate([shapely.bounds(features.geometry[is_owned]) for features, is_owned in joined])
    for at, (features, is_owned) in enumerate(joined):
        others = np.flatnonzero(~is_owned)
        is_kept = is_owned.copy()
        if len(others):
            is_kept[others[_meetings(features.geometry[others], owned, plan.margin)[0]]] = True
        kept = features.take(np.flatnonzero(is_kept))
        joined[at] = Share(Features.of(kept.frame, systems[at]) if plan.has_stand_ins else kept, is_owned[is_kept])
    return joined


def deal(
    frames: Sequence[Any], kind: str, call: Call, b_owns: bool = False, a_is_context: bool = False
) -> tuple[Any, list[Any]]:
    """The lazy plan, and each range's lazy shares of A and B. There are as many ranges as the most partitions."""
    parts = list(map(partitions_of, frames))
    systems = call.crs if kind == "locate" else None, None
    layers = [[delayed(Features.of)(part, crs) for part in layer] for layer, crs in zip(parts, systems)]
    wholes = [delayed(Whole.joined)([delayed(Whole.of)(part) for part in layer]) for layer in layers]
    stand_in = delayed(partial(stand_ins, kind=kind, call=call))
    layers = [[stand_in(part, side, wholes) for part in layer] for side, layer in enumerate(layers)]
    owners = 1 + b_owns
    ranges = max(map(len, layers))
    summaries = [[delayed(_summary)(part) for part in layer] for layer in layers]
    plan = delayed(partial(_plan, call=call))(summaries, wholes, owners, ranges)
    reach = delayed(_joined_reach)([delayed(_reach)(part, plan) for layer in layers[:owners] for part in layer])
    dealt = [
        [delayed(_deal)(part, plan, reach, *role) for part in layer]
        for layer, role in zip(layers, [(True, a_is_context), (b_owns, True)])
    ]
    gather = delayed(partial(_gather, systems=systems))
    return plan, [gather([[shares[number] for shares in layer] for layer in dealt], plan) for number in range(ranges)]

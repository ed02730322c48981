"""Boxes by which lazy features are dealt out, where the library will move them before it works on them.

It reprojects B, wraps longitudes and cuts off stray vertices. So features that meet may not look as if they did.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from .._frames.frame_jobs import Call, Features
from .._native.library import QuadratError
from .._native.vector import A, VectorJob

#: The library takes no smaller coordinate in metres or feet for a stray one.
LARGEST_PLAIN = 1e8


def box_around(boxes: NDArray[np.float64]) -> NDArray[np.float64]:
    """Of some boxes, of which those without geometry are NaN."""
    return np.concatenate([np.fmin.reduce(boxes[:, :2], initial=np.nan), np.fmax.reduce(boxes[:, 2:], initial=np.nan)])


class Whole(NamedTuple):
    """Of a layer or a partition, in its own coordinates."""

    extent: NDArray[np.float64]
    dimension: int

    @classmethod
    def of(cls, features: Features) -> Whole:
        extent = box_around(shapely.bounds(features.geometry))
        if np.abs(np.nan_to_num(extent)).max() > 1e100:
            raise QuadratError(
                "a feature has a coordinate beyond 1e100; remove it, or check that its CRS is the true one"
            )
        return cls(extent, features.dimension())

    @classmethod
    def joined(cls, parts: Sequence[Whole]) -> Whole:
        return cls(box_around(np.array([part.extent for part in parts])), max(part.dimension for part in parts))


def _half_turn(call: Call) -> float | None:
    ellipsoid = call.options.get("ellipsoid")
    return ellipsoid and round(math.pi / ellipsoid["radians_per_unit"], 9)


def are_needed(wholes: Sequence[Whole], call: Call) -> bool:
    largest = np.abs(np.nan_to_num([whole.extent for whole in wholes])).max()
    return call.projections.has_source or bool(largest > (1 + 1e-9) * (_half_turn(call) or LARGEST_PLAIN))


def stand_ins(features: Features, layer: int, wholes: Sequence[Whole], kind: str, call: Call) -> Features:
    """A partition of one layer, with boxes for its geometry if they are needed. `kind` is that of the job."""
    half_turn = _half_turn(call)
    if not are_needed(wholes, call) or (kind == "locate" and not half_turn):
        return features
    extents = [whole.extent for whole in wholes]
    if kind == "locate" and half_turn:
        if layer == A:
            return features._replace(geometry=shapely.box(*_wrapped(shapely.bounds(features.geometry), half_turn).T))
        extents[A] = np.array([-half_turn, 0, half_turn, 0])
    options: dict[str, Any] = {"ellipsoid": call.options.get("ellipsoid")}
    if kind != "crossings":
        operation = call.options.get("operation", "identity")
        options |= {"operation": operation, "lines": wholes[A].dimension == 1 and kind != "locate"}
    with VectorJob("crossings" if kind == "crossings" else "overlay", options, call.host) as job:
        features.push(job, layer)
        call._replace(extents=extents, measures=False).align(job)
        return features._replace(geometry=shapely.box(*job.feature_extents(layer, len(features.geometry)).T))


def _wrapped(boxes: NDArray[np.float64], half_turn: float) -> NDArray[np.float64]:
    """Boxes of points, between -180° and 180°. One that reaches the antimeridian is on both sides of it."""
    boxes[:, ::2] -= 2 * half_turn * np.floor((boxes[:, :1] + half_turn) / (2 * half_turn))
    boxes[(boxes[:, 0] <= -half_turn) | (boxes[:, 2] >= half_turn), ::2] = -half_turn, half_turn
    return boxes

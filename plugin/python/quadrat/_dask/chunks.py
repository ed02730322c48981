"""A moving window on a Dask array: each chunk is a region of the whole raster, and gets its halo from the others."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import accumulate, product
from typing import Any

import dask.array
import numpy as np
from dask.base import compute, tokenize
from dask.delayed import delayed
from dask.highlevelgraph import HighLevelGraph
from numpy.typing import NDArray

from .._arrays.plain import ArraySource, Window, slices
from .._calls import Warner, warn_from_task
from .._native.raster import Rect
from .mosaic import Mosaic, overlap


def _merged(sizes: Sequence[int], least: int) -> tuple[int, ...]:
    """Chunks no smaller than the radius, but for the last, so that each needs only its neighbours."""
    merged = [0]
    for size in filter(None, sizes):
        if merged[-1] >= max(least, 1):
            merged.append(0)
        merged[-1] += size
    return tuple(merged)


def _cut(where: tuple[slice, slice], chunk: NDArray[Any]) -> NDArray[Any]:
    """A copy, so that a worker sends and keeps the halo alone."""
    return chunk[where].copy()


def _survey(window: Window, description: dict[str, Any], rect: Rect, chunk: Any) -> Any:
    with window.job(Mosaic(description, [rect], [chunk]), region=rect._asdict(), survey_only=True) as job:
        return job.run(None, Warner(lambda _: None))["survey"]


def _classes(window: Window, description: dict[str, Any], rect: Rect, chunk: Any) -> list[float]:
    return window.classes_in(Mosaic(description, [rect], [chunk]), rect)


def classes(window: Window, array: Any, description: dict[str, Any]) -> set[float]:
    """Those of the whole array, for the metric `shares`. They decide the result's shape, so they are computed now."""
    chunks = array.to_delayed()
    tasks = [
        delayed(partial(_classes, window, description, rect), name="classes", pure=False)(chunks[at])
        for at, rect in _rects(array).items()
        if rect.width and rect.height
    ]
    return set().union(*compute(*tasks))


def _rects(array: Any) -> dict[tuple[int, int], Rect]:
    """The place of each chunk."""
    tops, lefts = ([0, *accumulate(sizes)] for sizes in array.chunks)
    return {
        (row, column): Rect(lefts[column], tops[row], width, height)
        for (row, height), (column, width) in product(*map(enumerate, array.chunks))
    }


def _join(window: Window, surveys: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """The options that tell each chunk's job what the whole raster has."""
    if window.options["bins"] is None:
        return {"max_classes": max(len({key for survey in surveys for key in survey["classes"]}), 1)}
    ends = [end for survey in surveys for end in survey["range"] or ()]
    return {"bin_range": [min(ends, default=0), max(ends, default=0)]}


def _compute(
    window: Window,
    description: dict[str, Any],
    known: Sequence[str],
    is_masked: bool,
    rects: Sequence[Rect],
    options: dict[str, Any],
    *parts: Any,
) -> NDArray[Any]:
    """The first of the parts is the chunk itself. The warnings that are `known` have been given."""
    feedback = Warner(lambda text: None if text in known else warn_from_task(text))
    return window.run(Mosaic(description, rects, parts), rects[0], is_masked, feedback, **options)


def run(window: Window, array: Any, description: dict[str, Any]) -> Any:
    """The lazy bands of a Dask array of rows and columns, in its chunks."""
    with window.job(ArraySource(array, description), survey_only=True) as job:
        report = job.report()
    (rx, ry) = report["radius_cells"]
    output = report["output"]
    merged = array.rechunk((_merged(array.chunks[0], ry), _merged(array.chunks[1], rx)))
    rects = _rects(merged)
    name = f"{window.kind}-{tokenize(merged, window, description)}"
    graph: dict[Any, Any] = {f"whole-{name}": (dict,)}
    if "survey" in report:
        surveys = {
            (f"survey-{name}", *at): (partial(_survey, window, description, rect), (merged.name, *at))
            for at, rect in rects.items()
        }
        graph = surveys | {f"whole-{name}": (partial(_join, window), list(surveys))}

    def halo(at: tuple[int, int]) -> Iterator[tuple[Rect, Any]]:
        own = rects[at]
        wanted = Rect(own.x - rx, own.y - ry, own.width + 2 * rx, own.height + 2 * ry)
        for other in product(range(at[0] - 1, at[0] + 2), range(at[1] - 1, at[1] + 2)):
            if other != at and other in rects and all((shared := overlap(rects[other], wanted))[2:]):
                key = (f"halo-{name}", *at, *other)
                graph[key] = (partial(_cut, slices(shared, rects[other].x, rects[other].y)), (merged.name, *other))
                yield shared, key

    is_masked = isinstance(array._meta, np.ma.MaskedArray)
    for at, rect in rects.items():
        places, keys = zip((rect, (merged.name, *at)), *halo(at))
        task = partial(_compute, window, description, report["warnings"], is_masked, places)
        graph[(name, 0, *at)] = (task, f"whole-{name}", *keys)
    meta = (np.ma if is_masked else np).empty((0, 0, 0), output["cell_type"])
    layers = HighLevelGraph.from_collections(name, graph, [merged])
    bands = (len(output["bands"]),)
    return dask.array.Array(layers, name, (bands, *merged.chunks), meta=meta).rechunk((bands, *array.chunks))

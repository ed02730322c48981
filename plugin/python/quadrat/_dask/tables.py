"""Tables of Dask arrays. The library deals out chunks, the workers sum them, and only sums come back."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import accumulate, product
from typing import Any

import dask.array
from dask.base import compute
from dask.delayed import delayed

from .._arrays.plain import ArraySource
from .._calls import Warner
from .._frames.frame_jobs import Call
from .._native.raster import Rect
from .._native.tables import ChunksWanted, TableJob
from .mosaic import Mosaic


class _Chunked:
    """A raster in Dask's chunks."""

    def __init__(self, source: ArraySource) -> None:
        array = dask.array.asanyarray(source.array)
        self.description = source.description
        self.sizes = array.chunks
        self._starts = [[0, *accumulate(sizes)] for sizes in array.chunks]
        self._chunks = array.to_delayed()

    def under(self, rect: Rect) -> list[tuple[Rect, Any]]:
        """The chunks that a rectangle meets, each with its place."""
        tops, lefts = self._starts
        rows = range(bisect_right(tops, rect.y) - 1, bisect_left(tops, rect.y + rect.height))
        columns = range(bisect_right(lefts, rect.x) - 1, bisect_left(lefts, rect.x + rect.width))
        return [
            (Rect(lefts[column], tops[row], self.sizes[1][column], self.sizes[0][row]), self._chunks[row, column])
            for row, column in product(rows, columns)
        ]


def _sum(
    start: Callable[..., TableJob],
    descriptions: Sequence[dict[str, Any] | None],
    places: Sequence[Sequence[Rect]],
    *chunks: Sequence[Any],
) -> Any:
    """The job that has the polygons gives every warning."""
    rasters = [Mosaic(own, *cells) if own else None for own, *cells in zip(descriptions, places, chunks)]
    with start(rasters) as job:
        for _ in job.records(Warner(lambda _: None)):
            pass
        return job.report()["found"]


def _task(wanted: ChunksWanted, chunk: dict[str, Any], rasters: Sequence[_Chunked | None], host: Any) -> Any:
    start = partial(TableJob, wanted.tool, wanted.options | {"spread": {"chunk": chunk}}, host)
    under = [own.under(Rect(**rect)) if own and rect else [] for own, rect in zip(rasters, chunk["cells"])]
    places = [[place for place, _ in own] for own in under]
    task = partial(_sum, start, [own.description if own else None for own in rasters], places)
    return delayed(task, name=f"{wanted.tool}-chunk", pure=False)(*([cells for _, cells in own] for own in under))


def on_workers(
    run: Callable[[Call], Any], call: Call, sources: Sequence[ArraySource | None], host: Mapping[str, Any]
) -> Any:
    """What `run` gives, with the rasters A and B summed by tasks that each have the resources of `host`."""
    rasters = [_Chunked(source) if source else None for source in sources]
    sizes = [own.sizes if own else None for own in rasters]
    found: list[Any] = []
    said = set()

    def warn_once(text: str) -> None:
        if text not in said:
            said.add(text)
            call.feedback.warning(text)

    while True:
        options = {**call.options, "spread": {"whole": {"chunks": sizes, "found": found}}}
        try:
            return run(call._replace(options=options, feedback=Warner(warn_once)))
        except ChunksWanted as wanted:
            tasks = [_task(wanted, chunk, rasters, host) for chunk in wanted.chunks]
        found.append(compute(*tasks))

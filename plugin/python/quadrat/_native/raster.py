"""What the jobs ask of a host's raster."""

from __future__ import annotations

from collections.abc import Callable
from ctypes import c_void_p
from typing import Any, NamedTuple, Optional, Protocol

from numpy.typing import NDArray

from .library import buffer, contiguous

#: Cells, and perhaps a mask of the same shape that is zero where a cell has no class.
Strip = tuple[NDArray[Any], Optional[NDArray[Any]]]


class Rect(NamedTuple):
    x: int
    y: int
    width: int
    height: int


class Source(Protocol):
    #: The raster document of docs/hosts/c-api.md.
    description: dict[str, Any]

    def read(self, rect: Rect) -> Strip: ...


def answer(push: Callable[..., object], handle: c_void_p, source: Source, rect: Rect) -> None:
    """Reads what a job has asked for, and gives it to the library's function `push`."""
    cells, mask = source.read(rect)
    cells = contiguous(cells, source.description["cell_type"])
    mask = None if mask is None else contiguous(mask, bool)
    push(handle, *buffer(cells), *buffer(mask))

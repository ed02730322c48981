"""Rings to and from WKB. A vertex is a complex number, which NumPy sorts by x and then y."""

from __future__ import annotations

import struct
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

Vertices = NDArray[np.complex128]
VERTEX = np.dtype("<c16")


def _loops(ring: Vertices) -> list[Vertices]:
    """A closed ring, cut where it touches itself into open ones that do not."""
    ring = ring[1:][ring[1:] != ring[:-1]]
    ordered = np.sort(ring)
    repeated = ordered[1:][ordered[1:] == ordered[:-1]]
    loops, remains = [], np.ones(len(ring), bool)
    last_visit: dict[complex, int] = {}
    for end in np.flatnonzero(np.isin(ring, repeated)) if len(repeated) else ():
        start = last_visit.get(ring[end])
        if start is not None and remains[start]:
            loops.append(ring[start:end][remains[start:end]])
            remains[start:end] = False
        last_visit[ring[end]] = end
    return [loop for loop in (*loops, ring[remains]) if len(loop) > 2]


def polygon(outline: Vertices, isles: list[Vertices]) -> bytes:
    """An area as a polygon that is valid by the OGC's rules.

    GRASS makes one ring of holes that touch each other or the outline, where the OGC wants one each.
    """
    rings = _loops(outline)
    if len(rings) > 1:
        rings.sort(key=lambda ring: -np.ptp(ring.real) - np.ptp(ring.imag))
    rings += [loop for isle in isles for loop in _loops(isle)]
    parts = [struct.pack("<BII", 1, 3, len(rings))]
    for ring in rings:
        data = ring.astype(VERTEX, copy=False).tobytes()
        parts += [struct.pack("<I", len(ring) + 1), data, data[: VERTEX.itemsize]]
    return b"".join(parts)


def polygons(multipolygon: bytes) -> Iterator[list[bytes]]:
    """The open rings of each polygon of one of the library's pieces, as the bytes of their vertices."""
    (count,), offset = struct.unpack_from("<I", multipolygon, 5), 9
    for _ in range(count):
        (ring_count,), offset = struct.unpack_from("<I", multipolygon, offset + 5), offset + 9
        rings = []
        for _ in range(ring_count):
            (size,), start = struct.unpack_from("<I", multipolygon, offset), offset + 4
            offset = start + size * VERTEX.itemsize
            rings.append(multipolygon[start : offset - VERTEX.itemsize])
        yield rings

"""Geometries to and from WKB. A vertex is a complex number, which NumPy sorts by x and then y."""

from __future__ import annotations

import struct
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

Vertices = NDArray[np.complex128]
VERTEX = np.dtype("<c16")


def _loops(ring: Vertices) -> list[Vertices]:
    """A closed ring, cut where it touches itself into open ones that do not."""
    ring = ring[1:][ring[1:] != ring[:-1]]
    ordered = np.sort(ring)
    repeated = ordered[1:][ordered[1:] == ordered[:-1]]
    loops = []
    remains = np.ones(len(ring), bool)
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


def line(vertices: Vertices) -> bytes:
    return struct.pack("<BII", 1, 2, len(vertices)) + vertices.astype(VERTEX, copy=False).tobytes()


def union(parts: Sequence[bytes]) -> bytes:
    """A collection, whose polygons may share a border as those of a multipolygon may not."""
    return parts[0] if len(parts) == 1 else b"".join([struct.pack("<BII", 1, 7, len(parts)), *parts])


def _path(data: bytes, offset: int) -> tuple[bytes, int]:
    """The bytes of the vertices of a ring or a line, and the offset after them."""
    (size,) = struct.unpack_from("<I", data, offset)
    start = offset + 4
    end = start + size * VERTEX.itemsize
    return data[start:end], end


def polygons(multipolygon: bytes) -> Iterator[list[bytes]]:
    """The open rings of each polygon of one of the library's pieces, as the bytes of their vertices."""
    (count,) = struct.unpack_from("<I", multipolygon, 5)
    offset = 9
    for _ in range(count):
        (ring_count,) = struct.unpack_from("<I", multipolygon, offset + 5)
        offset = offset + 9
        rings = []
        for _ in range(ring_count):
            ring, offset = _path(multipolygon, offset)
            rings.append(ring[: -VERTEX.itemsize])
        yield rings


def lines(multiline: bytes) -> Iterator[Vertices]:
    """The parts of one of the library's pieces of a line."""
    (count,) = struct.unpack_from("<I", multiline, 5)
    offset = 9
    for _ in range(count):
        vertices, offset = _path(multiline, offset + 5)
        yield np.frombuffer(vertices, VERTEX)


def position(point: bytes) -> tuple[float, float]:
    return struct.unpack_from("<2d", point, 5)

"""Turns polygons that share their borders vertex for vertex into GRASS's boundaries and centroids."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from quadrat._native import NONE, QuadratError

from .wkb import VERTEX, Vertices

Numbers = NDArray[np.int64]

# Widths, as shares of the largest coordinate. GRASS's arithmetic cannot resolve the first. The second is the most by
# which the library's rounding makes two areas of one map overlap, where they had a narrow gap.
_HAIRLINE, _OVERLAP = 2e-14, 2e-11
# GRASS orders the boundaries at a node by their angles as 32-bit floats, whose spacing is up to a quarter of this.
_LEAST_ANGLE = 2.0**-20
# How far from a node, in spacings of its coordinates, a vertex sets a direction to within a fifth of that angle.
_BEND_REACH = 2.0**22
# Shares of a face's height that no round coordinate falls on.
_SCAN_HEIGHTS = (0.5**1.01, 0.5**0.51, 0.5**1.71)


class TopologyError(QuadratError):
    def __init__(self, place: complex) -> None:
        super().__init__(
            f"GRASS cannot build the areas near {place.real!r},{place.imag!r}. If areas of one input overlap there, "
            "clean it with v.clean or import it with v.import; otherwise give grid_size= to remove the slivers"
        )


class Boundaries(NamedTuple):
    """Lines laid end to end, and the face on each side of each, or NONE."""

    vertices: Vertices
    starts: Numbers
    ends: Numbers
    left: Numbers
    right: Numbers


def _starts_of_runs(values: NDArray[Any]) -> Numbers:
    return np.flatnonzero(np.append(True, values[1:] != values[:-1])[: len(values)])


def _next_in_run(values: Numbers) -> Numbers:
    """The position after each, going around within its run of equal values."""
    following = np.arange(1, len(values) + 1)
    starts = _starts_of_runs(values)
    following[np.append(starts, len(values))[1:] - 1] = starts
    return following


class Faces:
    """Polygons as directed edges, in the order of their rings. Each edge has its own face on the left."""

    def __init__(self, polygons: list[list[bytes]]) -> None:
        rings = [ring for polygon in polygons for ring in polygon]
        vertices = np.frombuffer(b"".join(rings), VERTEX)
        sizes = np.array([len(ring) for ring in rings], np.int64) // VERTEX.itemsize
        self._points, self._start = np.unique(vertices, return_inverse=True)
        self._largest = np.abs(self._points.view(float)).max(initial=0)
        self._ring = np.arange(len(rings)).repeat(sizes)
        self._end = self._start[_next_in_run(self._ring)]
        self._owners = np.arange(len(polygons)).repeat([len(polygon) for polygon in polygons])
        self._close_hairlines()
        owners = self._owners[self._ring]
        #: The polygon that each face is. A polygon that is all hairline has none.
        self.polygons = owners[_starts_of_runs(owners)]
        self._face = np.searchsorted(self.polygons, owners)

    def centroids(self) -> Vertices:
        """A point in each face: the middle of its widest stretch along a level line."""
        x, y = self._points.real, self._points.imag
        firsts = _starts_of_runs(self._face)
        from_y = y[self._start]
        to_y = y[self._end]
        bottom, top = np.minimum.reduceat(from_y, firsts), np.maximum.reduceat(from_y, firsts)
        points: Vertices = self._points[self._start[firsts]]
        best = np.zeros(len(firsts))
        for share in _SCAN_HEIGHTS:
            level = bottom + share * (top - bottom)
            crossed = np.flatnonzero((from_y > level[self._face]) != (to_y > level[self._face]))
            start = self._start[crossed]
            end = self._end[crossed]
            face = self._face[crossed]
            crossings = x[start] + (level[face] - y[start]) / (y[end] - y[start]) * (x[end] - x[start])
            west, east = crossings[np.lexsort((crossings, face))].reshape(-1, 2).T
            face = face[::2]
            width = east - west
            widest = np.lexsort((-width, face))[_starts_of_runs(face)]
            # The line through the middle is kept unless it meets a neck.
            widest = widest[width[widest] > 4 * best[face[widest]]]
            face = face[widest]
            points[face], best[face] = (west[widest] + east[widest]) / 2 + 1j * level[face], width[widest]
        return points

    def boundaries(self) -> Boundaries:
        """Each border once, from node to node."""
        right = self._right_faces()
        once = self._face > right
        at_node = np.bincount(np.append(self._start[once], self._end[once]), minlength=len(self._points)) > 2
        # A ring is walked from a node, if it has one, so that no boundary is cut needlessly.
        firsts = _starts_of_runs(self._ring)
        sizes = np.diff(firsts, append=len(right))
        offsets = np.arange(len(right)) - firsts.repeat(sizes)
        turns = np.maximum.reduceat(offsets * at_node[self._start], firsts)
        edges = firsts.repeat(sizes) + (offsets + turns.repeat(sizes)) % sizes.repeat(sizes)
        edges = edges[once[edges]]
        start, end = self._start[edges], self._end[edges]
        opens = np.flatnonzero(at_node[start] | (start != np.append(NONE, end)[:-1]))
        closes = np.append(opens, len(edges))[1:]
        shift = np.arange(len(opens))
        vertices = self._points[np.insert(start, closes, end[closes - 1])]
        sides = self._face[edges[opens]], right[edges[opens]]
        return _with_distinct_angles(Boundaries(vertices, opens + shift, closes + shift + 1, *sides))

    def _key(self, start: Numbers, end: Numbers) -> Numbers:
        """A number for an edge that its reverse shares."""
        keys: Numbers = np.minimum(start, end) * len(self._points) + np.maximum(start, end)
        return keys

    def _right_faces(self) -> Numbers:
        keys = 2 * self._key(self._start, self._end) + (self._start < self._end)
        order = np.argsort(keys)
        keys = keys[order]
        if len(twice := order[1:][keys[1:] == keys[:-1]]):
            raise TopologyError(complex(self._points[self._start[twice[0]]]))
        twins = np.flatnonzero(keys[1:] == keys[:-1] ^ 1)
        right = np.full(len(keys), NONE)
        right[order[twins]], right[order[twins + 1]] = self._face[order[twins + 1]], self._face[order[twins]]
        return right

    def _close_hairlines(self) -> None:
        """Zips up the wedges that are too thin to hold a centroid, and thin overlaps.

        It ends because each edge that is split gives way to two shorter ones.
        """
        changed = np.ones(len(self._points), bool)
        while True:
            near = np.flatnonzero(changed[self._start] | changed[self._end])
            near_keys = self._key(self._start[near], self._end[near])
            keys, via = self._wedges(near, changed)
            if not len(keys):
                return
            found = np.searchsorted(keys, near_keys) % len(keys)
            split, via = (values[keys[found] == near_keys] for values in (near, via[found]))
            changed[:] = False
            changed[np.concatenate([self._start[split], self._end[split], via])] = True
            self._start, self._end = np.insert(self._start, split + 1, via), np.insert(self._end, split, via)
            self._ring = np.insert(self._ring, split, self._ring[split])
            self._cancel(np.flatnonzero(changed[self._start] & changed[self._end]))

    def _wedges(self, edges: Numbers, tips: NDArray[np.bool_]) -> tuple[Numbers, Numbers]:
        """The keys of the edges that graze the far end of a shorter edge from the same tip, and that end."""
        tip, far, leaving, entering = self._spokes(edges, tips)
        steps = self._points[far] - self._points[tip]
        order = np.lexsort((np.angle(steps), tip))
        beside = order[_next_in_run(tip[order])]
        firsts = _starts_of_runs(tip[order])
        # Going around a tip, the number of polygons that cover it is at least the number that have just begun.
        cover = np.cumsum((leaving - entering)[order])
        cover += np.maximum.reduceat(leaving[order] - cover, firsts).repeat(np.diff(firsts, append=len(order)))
        width = np.where(cover > 1, _OVERLAP, _HAIRLINE) * self._largest
        turns = steps[order] * steps[beside].conj()
        lengths = np.abs(steps)
        thin = (turns.real > 0) & (np.abs(turns.imag) < width * np.maximum(lengths[order], lengths[beside]))
        one = order[thin]
        other = beside[thin]
        short, long = np.where(lengths[one] < lengths[other], (one, other), (other, one))
        shorter = np.maximum(lengths[short], np.abs(self._points[far[long]] - self._points[far[short]])) < lengths[long]
        keys, chosen = np.unique(self._key(tip[long], far[long])[shorter], return_index=True)
        return keys, far[short][shorter][chosen]

    def _spokes(self, edges: Numbers, tips: NDArray[np.bool_]) -> list[Numbers]:
        """Each segment at each tip: the tip, the far end, and how many of the edges leave and enter along it."""
        start, end = self._start[edges], self._end[edges]
        keys, segment = np.unique(self._key(start, end), return_inverse=True)
        low, high = np.divmod(keys, len(self._points))
        up, down = (np.bincount(segment[way], minlength=len(keys)) for way in (start < end, start > end))
        wanted = tips[np.append(low, high)]
        return [np.append(*both)[wanted] for both in ((low, high), (high, low), (up, down), (down, up))]

    def _cancel(self, edges: Numbers) -> None:
        """Removes those of some edges that have the same polygon on both sides."""
        remains = np.ones(len(self._ring), bool)
        while True:
            start = self._start[edges]
            end = self._end[edges]
            owner = self._owners[self._ring[edges]]
            order = np.lexsort((start, self._key(start, end), owner))
            there = order[:-1]
            back = order[1:]
            opposed = (start[there] == end[back]) & (end[there] == start[back]) & (owner[there] == owner[back])
            if not opposed.any():
                break
            remains[edges[there[opposed]]] = remains[edges[back[opposed]]] = False
            edges = edges[remains[edges]]
        self._start = self._start[remains]
        self._end = self._end[remains]
        self._ring = self._ring[remains]


def _with_distinct_angles(lines: Boundaries) -> Boundaries:
    """Fans out the boundaries that leave a node in one direction as GRASS sees it, or it builds no area beside them.

    Each gets a vertex next to the node, which moves it by a few units in the last place and keeps every sliver.
    """
    tips = np.append(lines.starts, lines.ends - 1)
    inner = np.append(lines.starts + 1, lines.ends - 2)
    nodes = lines.vertices[tips]
    steps = lines.vertices[inner] - nodes
    angles = np.angle(steps)
    order = np.lexsort((angles, nodes.imag, nodes.real))
    same_node = nodes[order[1:]] == nodes[order[:-1]]
    crowded = np.flatnonzero(same_node & (np.diff(angles[order]) < _LEAST_ANGLE / 2))
    limits = np.append(_starts_of_runs(nodes[order]), len(order))
    bends: list[tuple[int, bool, complex]] = []
    for group in np.unique(np.searchsorted(limits, crowded, "right")):
        fan = order[limits[group - 1] : limits[group]]
        # Boundaries turn anticlockwise, beginning after the widest gap, so that the last cannot pass the first.
        fan = np.roll(fan, -1 - np.diff(angles[fan], append=angles[fan[0]] + 2 * np.pi).argmax())
        node = nodes[fan[0]]
        spread = _LEAST_ANGLE * np.arange(len(fan))
        slack = (angles[fan] - angles[fan[0]]) % (2 * np.pi) - spread
        turns = np.maximum.accumulate(slack) - slack
        reach = _BEND_REACH * np.spacing(max(abs(node.real), abs(node.imag), np.abs(steps[fan]).max()))
        for tip, turn in zip(fan[turns > 0], turns[turns > 0]):
            bend = node + min(reach, abs(steps[tip]) / 3) * np.exp(1j * (angles[tip] + turn))
            bends.append((max(tips[tip], inner[tip]), tips[tip] > inner[tip], bend))
    bends.sort(key=lambda bend: bend[:2])
    places = np.array([place for place, _, _ in bends], np.int64)
    return lines._replace(
        vertices=np.insert(lines.vertices, places, [vertex for _, _, vertex in bends]),
        starts=lines.starts + np.searchsorted(places, lines.starts),
        ends=lines.ends + np.searchsorted(places, lines.ends),
    )

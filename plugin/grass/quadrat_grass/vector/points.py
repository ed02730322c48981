"""The points of a map, and their copy in which each category has one result."""

from __future__ import annotations

from array import array
from collections.abc import Hashable, Iterable
from itertools import count
from typing import TypeVar

import numpy as np

from quadrat._native import QuadratError

from ..session import message, warning
from .output_map import OutputMap
from .source import Categories, InputMap

Result = TypeVar("Result", bound=Hashable)
_HIGHEST_CATEGORY = 2**31 - 1


class MapPoints:
    def __init__(self, source: InputMap) -> None:
        self.name = source.name
        message(f"Reading the points of <{source.name}>...")
        coordinates = array("d")
        self.categories: list[Categories] = []
        for position, own in source.points():
            coordinates.extend(position)
            self.categories.append(own)
        #: A row of x, y and z for each point.
        self.positions = np.array(coordinates).reshape(-1, 3)

    def warn_if_none(self) -> None:
        if not self.categories:
            warning(f"<{self.name}> has no points; to use centroids, turn them into points with v.type")

    def entries(self) -> list[tuple[int, int | None]]:
        """The number of each point with each of its categories, or with None if it has none."""
        return [(point, category) for point, own in enumerate(self.categories) for category in own or (None,)]

    def write(
        self, output: OutputMap, results: Iterable[Result], conflict: str
    ) -> dict[tuple[int | None, Result], int]:
        """Copies the points, given a result for each entry. Gives the new category of each old one and result.

        A category has one row, so it stays with its first result. `conflict` tells the user how results differed.
        """
        rows: dict[tuple[int | None, Result], int] = {}
        taken: set[int | None] = {None}
        unused = count(max((own[-1] for own in self.categories if own), default=0) + 1)
        categories: list[Categories] = [()] * len(self.categories)
        for (point, category), result in zip(self.entries(), results):
            if (category, result) not in rows:
                rows[category, result] = next(unused) if category is None or category in taken else category
                taken.add(category)
            categories[point] += (rows[category, result],)
        if next(unused) > _HIGHEST_CATEGORY + 1:
            raise QuadratError(f"no categories are left above those of <{self.name}>; renumber it with v.category")
        if renumbered := sum(new != old for new, old in zip(categories, self.categories)):
            warning(f"Gave {renumbered} of the points a new category: they had none, or shared one {conflict}")
        output.write_points(self.positions, categories)
        return rows

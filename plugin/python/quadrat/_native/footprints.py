"""Runs a coverage on a host's features."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .library import Feedback, buffer, contiguous
from .tables import ClassJob
from .vector import Batch, batch_of


class CoverageJob(ClassJob):
    """One run on layer A, with the options of docs/tools/coverage.md. Its classes are the groups."""

    def __init__(self, options: Mapping[str, Any], host: Mapping[str, Any]) -> None:
        super().__init__("coverage", options, host)

    def push_range(self, number: int, low: ArrayLike, high: ArrayLike, are_dates: bool | None) -> None:
        """Adds the ends of one range for the next features: NaN where one is missing, and dates as `Times` has them."""
        ends = contiguous(np.column_stack([low, high]), np.float64)
        self._library.quadrat_vector_push_range(self._handle, number, len(ends), buffer(ends)[0], bool(are_dates))

    def pairs(self, feedback: Feedback) -> Iterator[Batch]:
        """Ends the input, and gives the pairs if they were asked for. Their `area` is the measure that they share."""
        return map(batch_of, self._steps(feedback))

"""Boxes for the tests of coverage, and what they cover by counting cells."""

from itertools import combinations

import numpy as np

SIDE = 12


def lattice_boxes(seed, count, dimensions):
    """Whole numbers, by box, axis and end."""
    rng = np.random.default_rng(seed)
    lows = rng.integers(0, SIDE, (count, dimensions))
    return np.stack([lows, np.minimum(SIDE, lows + rng.integers(1, 5, lows.shape))], axis=2)


def by_cells(boxes):
    depths = np.zeros((SIDE,) * boxes.shape[1], int)
    for box in boxes:
        depths[tuple(slice(*ends) for ends in box)] += 1
    measure = np.count_nonzero(depths)
    return {"measure": measure, "sum": depths.sum(), "overlap": depths.sum() - measure}


def totals(report):
    return {key: report[key] for key in ("measure", "sum", "overlap")}


def colliding(boxes, groups=None):
    """Each pair of positions that overlap, in order, with what they share."""
    pairs = [(a, b) for a, b in combinations(range(len(boxes)), 2) if groups is None or groups[a] == groups[b]]
    return [(a, b, shared) for a, b in pairs if (shared := by_cells(boxes[[a, b]])["overlap"])]

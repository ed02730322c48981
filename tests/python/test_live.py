"""`LiveIndex`, `LiveCounter` and `thin`, against brute force."""

import doctest
import os
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import geopandas
import numpy as np
import pytest

import quadrat


def updated(index, random, classes=None):
    """Changes the index again and again, and gives the ids, the positions and the classes that are then there."""
    present = {}
    for _ in range(12):
        ids, xy = random.integers(0, 3000, 700), random.integers(-30, 30, (700, 2)) / 10
        own = [None] * 700 if classes is None else random.choice(classes, 700).tolist()
        index.insert(ids, xy, *([] if classes is None else [own]))
        present |= dict(zip(ids.tolist(), zip(xy, own)))
        gone = random.integers(0, 3000, random.integers(0, 2000)).tolist()
        assert index.delete(gone) == sum(present.pop(id, None) is not None for id in gone)
        assert len(index) == len(present)
        yield np.array(sorted(present)), *(np.array([present[id][at] for id in sorted(present)]) for at in (0, 1))


def test_ranges_between_updates():
    index, random = quadrat.LiveIndex(), np.random.default_rng(0)
    for ids, xy, _ in updated(index, random):
        ranges = np.column_stack([np.sort(random.integers(-35, 35, (60, 2))), random.integers(-35, 0, 60)]) / 10
        ranges[:10, 0], ranges[5:15, 1] = -np.inf, np.inf
        between = (ranges[:, :1] <= xy[:, 0]) & (xy[:, 0] <= ranges[:, 1:2])
        inside = between & (xy[:, 1] <= ranges[:, 2:])
        assert np.array_equal(index.select(ranges), (inside.nonzero()[0], ids[inside.nonzero()[1]]))
        assert np.array_equal(index.any(ranges), inside.any(1))
        lowest = [min(zip(xy[own, 1], xy[own, 0], ids[own]), default=(np.nan, 0, -1)) for own in between]
        assert np.array_equal(index.lowest(ranges[:, :2]), np.transpose(lowest)[[2, 0]], equal_nan=True)


@pytest.mark.parametrize(("shape", "norm"), [("disk", np.sum), ("square", np.max)])
def test_counts_between_updates(shape, norm):
    counter, random = quadrat.LiveCounter(), np.random.default_rng(1)
    for _, xy, classes in updated(counter, random, np.array([None, "", *(f"s{n}" for n in range(200))])):
        sites, radii = random.uniform(-3, 3, (40, 2)), random.uniform(0, 2, 40)
        squared = norm((xy - sites[:, None]) ** 2, axis=2)
        inner, outer = (
            np.transpose([(own.sum(), len(set(classes[own]) - {None, ""})) for own in squared <= reach[:, None] ** 2])
            for reach in (radii, 1.2 * radii)
        )
        assert np.array_equal(counter.nearby(sites, radii, shape), inner)
        found = np.array(counter.nearby(sites, radii, shape, tolerance=0.2))
        assert ((inner <= found) & (found <= outer)).all()


def test_nothing_and_long_lists_from_several_threads():
    index, everything = quadrat.LiveIndex(), [-np.inf, np.inf, np.inf]
    index.insert([], [])
    assert (index.delete([]), index.any([]).size, index.select(everything).points.size) == (0, 0, 0)
    with ThreadPoolExecutor(4) as threads:
        list(threads.map(lambda ids: index.insert(ids, np.column_stack([ids, -ids])), np.arange(80_000).reshape(8, -1)))
    assert np.array_equal(index.select([everything] * 3), np.divmod(np.arange(240_000), 80_000))


@pytest.mark.parametrize(
    ("attempt", "words"),
    [
        (lambda own: own.insert([0, 1], [[5, 5], [np.nan, 0]]), "point number 2 has a NaN"),
        (lambda own: own.insert([0, -1], [[5, 5], [0, 0]]), "negative id"),
        (lambda own: own.insert([0.5], [[5, 5]]), "whole numbers"),
        (lambda own: own.insert([0, 1], [[5, 5]]), "as many points"),
        (lambda own: own.insert([0], [[5, 5]], ["oak", "ash"]), "as many points"),
        (lambda own: own.insert(range(9000), np.ones((9000, 2))), "set memory to"),
        (lambda own: own.nearby([0, 0], -1), "negative radius"),
        (lambda own: own.nearby([0, 0], [1, 2]), "as many radii"),
        (lambda own: own.nearby([0, 0], 1, tolerance=-1), "tolerance must be"),
        (lambda own: own.nearby([0, 0], 1, "rectangle"), "disk or square"),
        (lambda _: quadrat.LiveIndex().any([1, 0, 0]), "least x above the greatest"),
        (lambda _: quadrat.thin([[0, 0]], 0), "distance must be"),
        (lambda _: quadrat.thin([[0, 0]], np.nan), "distance must be"),
    ],
)
def test_a_refusal_changes_nothing(attempt, words):
    counter = quadrat.LiveCounter(memory=1)
    counter.insert(0, [0, 0])
    with pytest.raises(quadrat.QuadratError, match=words):
        attempt(counter)
    assert (len(counter), *counter.nearby([0, 0], 0).points) == (1, 1)


def test_ctrl_c_in_a_long_batch_leaves_the_index_usable():
    counter, xy = quadrat.LiveCounter(), np.random.default_rng(0).random((100_000, 2))
    counter.insert(np.arange(len(xy)), xy)
    threading.Timer(0.1, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        counter.nearby(np.tile(xy, (20, 1)), 0.4)
    assert counter.nearby([0, 0], 2).points.tolist() == [len(xy)]


def test_thinning_a_frame_in_metres():
    xy = np.random.default_rng(2).uniform([10, 60], [11, 61], (300, 2))
    frame = geopandas.GeoDataFrame(
        {"sp": ["oak", "ash", None] * 100}, geometry=geopandas.points_from_xy(*xy.T), crs=4326
    )
    apart = frame.crs.get_geod().inv(*np.repeat(xy, 300, 0).T, *np.tile(xy, (300, 1)).T)[2].reshape(300, 300)
    kept = []
    for at in range(300):
        kept += [at] * all(apart[at, own] >= 9000 for own in kept if own % 3 == at % 3)
    assert quadrat.thin(frame, 9000, "sp", units="metres").tolist() == kept


def test_the_examples():
    failed, attempted = doctest.testmod(quadrat._live)
    assert (failed, attempted) == (0, 9)

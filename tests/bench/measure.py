"""Timing whole processes, and printing tables."""

import atexit
import shutil
import statistics
import tempfile
import time
from functools import cache
from pathlib import Path

from support.hosts import QgisProfile, run
from support.paths import TARGET

WORK = TARGET / "bench"
WORK.mkdir(parents=True, exist_ok=True)
THREADS = 2
RUNS = 5


@cache
def qgis_processing():
    """QGIS in this process, which can start only once."""
    from support import qgis_app

    atexit.register(shutil.rmtree, folder := tempfile.mkdtemp())
    return qgis_app.start(QgisProfile(Path(folder)))


def clear_outputs():
    for path in WORK.glob("out.*"):
        path.unlink()


def seconds(action):
    """Times a command or a function, with no earlier output in its way."""
    clear_outputs()
    start = time.perf_counter()
    action() if callable(action) else run(*action)
    return time.perf_counter() - start


def medians(*actions, runs=RUNS):
    """The median time of each action. They take turns, so that a busy spell slows all alike."""
    rounds = [[seconds(action) for action in actions] for _ in range(runs)]
    return [statistics.median(times) for times in zip(*rounds)]


def seconds_and_megabytes(command):
    """One run's time and peak resident memory, in millions of bytes."""
    clear_outputs()
    elapsed, kibibytes = run("/usr/bin/time", "-f", "%e %M", *command).stderr.split()[-2:]
    return float(elapsed), int(kibibytes) * 1024 / 1e6


def row(*cells):
    print(
        "| " + " | ".join(f"{cell:.2f}" if isinstance(cell, float) else str(cell) for cell in cells) + " |", flush=True
    )


def header(*names):
    row(*names)
    print("|" + "---|" * len(names))


def verdict(met):
    return "met" if met else "MISSED"

"""Timing processes and calls."""

import atexit
import importlib
import os
import shutil
import statistics
import sys
import tempfile
import time
from functools import cache
from pathlib import Path

from support.hosts import QgisProfile, run
from support.paths import LIBRARY, ROOT, TARGET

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


@cache
def package():
    """The Python package of this checkout."""
    os.environ["QUADRAT_LIBRARY"] = str(LIBRARY)
    sys.path.insert(0, str(ROOT / "plugin/python"))
    return importlib.import_module("quadrat")


def in_rust(crate, name, *arguments):
    """The lines that a crate's benchmark prints, cut at their tabs."""
    command = "cargo", "bench", "--locked", "-q", "-p", f"quadrat-{crate}", "--bench", name, "--", *arguments
    return [line.split("\t") for line in run(*command, cwd=ROOT).stdout.splitlines()]

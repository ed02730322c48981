"""GRASS's conventions for options, messages and errors."""

from __future__ import annotations

import math
import os
import signal
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from ctypes import ArgumentError, byref, c_double
from functools import partial
from pathlib import Path
from typing import Any

from grass.lib import gis

from quadrat._native import QuadratError, check_written, write_advice

#: The answers of units=, as a title words them.
UNITS = {"cells": "cells", "map": "map units", "metres": "metres", "meters": "metres"}
# The library's options that the modules spell otherwise.
_SPELLINGS = {"threads": "nprocs=", "metrics": "metric=", "wide": "-w", "no_shares": "-s"}
_SPELLINGS |= {"class_field": "class_column="}
_SPELLINGS |= {f"{side}_{key}": f"{key}_{side}=" for side in "ab" for key in ("ignore", "bins", "bin_width")}
# Windows has no SIGHUP.
_ENDING_SIGNALS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]


def _say(function: Callable[..., None], text: str) -> None:
    # The text is an argument, never the format.
    function(b"%s", os.fsencode(text))


def message(text: str) -> None:
    _say(gis.G_message, text)


def warning(text: str) -> None:
    _say(gis.G_warning, text)


class Feedback:
    """The progress of one stage of a module, announced by `stage` if that is given."""

    def __init__(self, stage: str = "") -> None:
        self._percent = -1
        if stage:
            message(f"{stage}...")

    def progress(self, share: float) -> None:
        if (percent := int(100 * share)) > self._percent:
            self._percent = percent
            gis.G_percent(percent, 100, 2)

    def warning(self, text: str) -> None:
        warning(text)

    def detail(self, text: str) -> None:
        _say(gis.G_verbose_message, text)


@contextmanager
def reporting_errors() -> Iterator[None]:
    """Starts GRASS's C library, and ends the module with its usual message on an error or a signal."""
    gis.G_gisinit(os.path.basename(sys.argv[0]))
    for cause in _ENDING_SIGNALS:
        # One that is ignored, as by nohup, stays so.
        if signal.getsignal(cause) == signal.SIG_DFL:
            signal.signal(cause, signal.default_int_handler)
    try:
        yield
    except (QuadratError, OSError) as error:
        _say(gis.G_fatal_error, str(error))
    except (KeyboardInterrupt, ArgumentError) as error:
        # A signal that arrives while ctypes converts an argument survives only as text.
        if "KeyboardInterrupt" not in repr(error):
            raise
        _say(gis.G_fatal_error, "cancelled; nothing was written")


def write_failed(name: str, cause: object = "") -> QuadratError:
    in_mapset = Path(os.fsdecode(bytes(gis.G_mapset_path())), name)
    advice = write_advice(in_mapset, str(cause), "check the mapset's permissions, and run again")
    return QuadratError(f"cannot write <{name}>; {advice}")


def name_here(output: str, mapset: str) -> str:
    """An output's name without its mapset, which must be the current one."""
    name, _, given = output.partition("@")
    if given not in ("", mapset):
        raise QuadratError(f"the output <{output}> is not in the current mapset; leave out '@{given}'")
    return name


def check_draft(name: str, files: Sequence[Path], never_empty: Iterable[Path], replaces: bool) -> None:
    """Fails if a full disk cut one of the `files` of <name> short. If it `replaces` a map, they must reach the disk."""
    try:
        for file in files:
            check_written(file)
            if replaces:
                with file.open("r+b") as written:
                    os.fsync(written.fileno())
    except (OSError, QuadratError) as cause:
        raise write_failed(name, cause) from cause
    if any(file.stat().st_size == 0 for file in never_empty):
        raise write_failed(name)


def on_fatal_error(clean_up: Callable[[], None]) -> Callable[[], None]:
    """Has a fatal error in GRASS's library call `clean_up`, since it ends the process without unwinding Python's stack.

    Gives the function that undoes this, which must be kept until then.
    """
    handler = gis.G_add_error_handler.argtypes[0](lambda _closure: clean_up())
    gis.G_add_error_handler(handler, None)
    return partial(gis.G_remove_error_handler, handler, None)


def warn_if_full(folder: Path, name: str) -> None:
    """For a fatal error in GRASS's library, whose message names the draft of <name> and often a wrong cause."""
    try:
        probe = folder / f"{os.getpid()}.probe"
        probe.touch()
        check_written(probe)
    except FileNotFoundError:
        pass
    except (OSError, QuadratError) as cause:
        warning(str(write_failed(name, cause)))


def stop_cancelling() -> None:
    """Lets the module run to its end, for it is about to replace its output."""
    for cause in (signal.SIGINT, *_ENDING_SIGNALS):
        signal.signal(cause, signal.SIG_IGN)


def number(options: dict[str, str], key: str, kind: Callable[[str], float]) -> float | None:
    """An option's value, or None if it is not given. GRASS's parser lets '2.5' pass as an integer."""
    try:
        if not options[key]:
            return None
        if math.isfinite(value := kind(options[key])):
            return value
    except ValueError:
        pass
    raise QuadratError(f"{key}= must be {'a whole' if kind is int else 'a finite'} number, not '{options[key]}'")


def class_options(options: dict[str, str]) -> dict[str, Any]:
    """How the values of raster maps become classes: those of every map, and of A and of B alone."""
    settings: dict[str, Any] = {}
    for prefix, suffix in (("", ""), ("a_", "_a"), ("b_", "_b")):
        if f"ignore{suffix}" in options:
            settings[f"{prefix}ignore"] = options[f"ignore{suffix}"]
            settings[f"{prefix}bins"] = number(options, f"bins{suffix}", int)
            settings[f"{prefix}bin_width"] = number(options, f"bin_width{suffix}", float)
    return settings


def describe_bins(report: dict[str, Any]) -> None:
    for bins in filter(None, report.get("bins", {}).values()):
        message(bins["text"])


def host(options: dict[str, str], **maps: str) -> dict[str, Any]:
    """The host document of docs/hosts/c-api.md, with the maps that are layers `a` and `b`.

    A negative nprocs leaves that many processors free.
    """
    threads = number(options, "nprocs", int) or 0
    layers = {layer: f"<{name}>" for layer, name in maps.items()}
    return {
        "threads": threads if threads >= 0 else max(1, (os.cpu_count() or 1) + threads),
        "memory": number(options, "memory", int),
        "option_names": {key: f"{key}=" for key in options} | _SPELLINGS | layers,
    }


def ellipsoid() -> dict[str, float] | None:
    """What areas are measured on in a latitude-longitude location."""
    if gis.G_projection() != gis.PROJECTION_LL:
        return None
    radius = c_double()
    squared_eccentricity = c_double()
    gis.G_get_ellipsoid_parameters(byref(radius), byref(squared_eccentricity))
    return {
        "semi_major": radius.value,
        "semi_minor": radius.value * math.sqrt(1 - squared_eccentricity.value),
        "radians_per_unit": math.radians(1),
    }


def metres_per_unit() -> float | None:
    """The length of a projected location's unit."""
    if gis.G_projection() in (gis.PROJECTION_LL, gis.PROJECTION_XY):
        return None
    return float(gis.G_database_units_to_meters_factor())


def length_unit() -> str:
    if gis.G_projection() == gis.PROJECTION_LL:
        return "meters on the ellipsoid"
    return os.fsdecode(bytes(gis.G_database_unit_name(1)))


def area_unit() -> str:
    return f"square {length_unit()}"


def report_pieces(report: dict[str, Any]) -> None:
    """Tells what became of the small areas of a job that makes new ones."""
    if dropped := report.get("dropped_area"):
        message(f"min_area= left out {dropped:g} {area_unit()}")
    if slivers := report.get("slivers"):
        message(f"{slivers['joined']} of {slivers['count']} slivers joined a neighbor")

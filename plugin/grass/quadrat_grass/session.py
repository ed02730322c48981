"""GRASS's conventions for options, messages and errors."""

from __future__ import annotations

import math
import os
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from grass.lib import gis

from quadrat._library import QuadratError


def _say(function: Callable[..., None], text: str) -> None:
    # The text is an argument, never the format.
    function(b"%s", os.fsencode(text))


class Feedback:
    def __init__(self) -> None:
        self._percent = -1

    def progress(self, share: float) -> None:
        if (percent := int(100 * share)) > self._percent:
            self._percent = percent
            gis.G_percent(percent, 100, 2)

    def warning(self, text: str) -> None:
        _say(gis.G_warning, text)

    def detail(self, text: str) -> None:
        _say(gis.G_verbose_message, text)


@contextmanager
def reporting_errors() -> Iterator[None]:
    """Starts GRASS's C library, and ends the module with its usual message on an error or a signal."""
    gis.G_gisinit(os.path.basename(sys.argv[0]))
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    except (QuadratError, OSError) as error:
        _say(gis.G_fatal_error, str(error))
    except KeyboardInterrupt:
        _say(gis.G_fatal_error, "cancelled; nothing was written")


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


def host(options: dict[str, str]) -> dict[str, Any]:
    """The host document of docs/c-api.md. A negative nprocs leaves that many processors free."""
    threads = number(options, "nprocs", int) or 0
    return {
        "threads": threads if threads >= 0 else max(1, (os.cpu_count() or 1) + threads),
        "memory": number(options, "memory", int),
        "option_names": {key: f"{key}=" for key in options} | {"threads": "nprocs="},
    }

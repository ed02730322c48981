"""GDAL's errors, whether or not another plugin has switched its exceptions on."""

from __future__ import annotations

import ctypes
import errno
import os
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from osgeo import gdal

from ..binding import QuadratError, write_advice

DAMAGED = "it is truncated or damaged, so restore or download it again"
TRY_AGAIN = "run again, or write to another folder"


def write_failed(name: str, cause: str | None, fix: str = TRY_AGAIN) -> QuadratError:
    """Advises the `fix` unless the disk is full. A table's `name` has that of its file in it."""
    in_database = re.search(r"dbname='([^']*)'", name)
    file = in_database[1] if in_database else name.partition("|")[0]
    return QuadratError(f"cannot write '{name}' ({cause}); {write_advice(file, cause or '', fix)}")


@contextmanager
def heard(warn: Callable[[str], None] | None = None) -> Iterator[list[str]]:
    """Collects the errors that GDAL raises on this thread: it reports a failed flush in no other way."""
    failures: list[str] = []

    def hear(level: int, _number: int, text: str) -> None:
        if level >= gdal.CE_Failure:
            failures.append(text.strip())
        elif level == gdal.CE_Warning and warn:
            warn(text)

    gdal.PushErrorHandler(hear)
    # Otherwise the lost part of a truncated JPEG is read as grey.
    gdal.SetThreadLocalConfigOption("GDAL_ERROR_ON_LIBJPEG_WARNING", "YES")
    try:
        yield failures
    except RuntimeError as error:
        failures.append(str(error))
    finally:
        gdal.SetThreadLocalConfigOption("GDAL_ERROR_ON_LIBJPEG_WARNING", None)
        gdal.PopErrorHandler()


def _errno() -> ctypes.c_int:
    """This thread's `errno` in the C library."""
    library = ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None)
    locate = library[{"win32": "_errno", "linux": "__errno_location"}.get(sys.platform, "__error")]
    locate.restype = ctypes.c_void_p
    return ctypes.c_int.from_address(locate())


@contextmanager
def writing(warn: Callable[[str], None] | None = None) -> Iterator[list[str]]:
    """Like `heard`, and also collects a write that the system refused.

    GDAL 3.13 may lose bytes and go on when the disk is full for a moment. Only `errno` then tells.
    """
    code = _errno()
    with heard(warn) as failures:
        code.value = 0
        yield failures
        if code.value in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            failures.append(os.strerror(code.value))


@contextmanager
def strictly(action: str, fix: str, warn: Callable[[str], None] | None = None) -> Iterator[None]:
    """Fails if GDAL raises any error on this thread."""
    with heard(warn) as failures:
        yield
    if failures:
        raise QuadratError(f"cannot {action} ({failures[0]}); {fix}")


@contextmanager
def strictly_writing(name: str, fix: str = TRY_AGAIN, warn: Callable[[str], None] | None = None) -> Iterator[None]:
    """The same for a write to the output `name`."""
    with heard(warn) as failures:
        yield
    if failures:
        raise write_failed(name, failures[0], fix)


def try_open(name: str, options: list[str] | None = None, kind: int = gdal.OF_RASTER) -> gdal.Dataset | None:
    """The dataset of that name, or None."""
    gdal.PushErrorHandler("CPLQuietErrorHandler")
    try:
        return gdal.OpenEx(name, kind, open_options=options or [])
    except RuntimeError:
        return None
    finally:
        gdal.PopErrorHandler()

"""GDAL's errors, whether or not another plugin has switched its exceptions on."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from osgeo import gdal

from .binding import QuadratError


@contextmanager
def strictly(action: str, fix: str, warn: Callable[[str], None] | None = None) -> Iterator[None]:
    """Fails if GDAL raises any error on this thread: it reports a failed flush in no other way."""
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
        yield
    except RuntimeError as error:
        failures.append(str(error))
    finally:
        gdal.SetThreadLocalConfigOption("GDAL_ERROR_ON_LIBJPEG_WARNING", None)
        gdal.PopErrorHandler()
    if failures:
        raise QuadratError(f"cannot {action} ({failures[0]}); {fix}")


def try_open(name: str, options: list[str] | None = None) -> gdal.Dataset | None:
    """The raster of that name, or None."""
    gdal.PushErrorHandler("CPLQuietErrorHandler")
    try:
        return gdal.OpenEx(name, gdal.OF_RASTER, open_options=options or [])
    except RuntimeError:
        return None
    finally:
        gdal.PopErrorHandler()

"""How the library meets Python's callers: their options, their names for them, and warnings."""

from __future__ import annotations

import os
import sys
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._native.library import QuadratError

_OPTIONS = (
    "a a_bin_width a_bins a_ignore a_nodata aspect b b_bin_width b_bins b_ignore b_nodata bin_range bin_width bins "
    "by class_field classes counts distance duplicates edge_depth edge_units grid_size ignore invalid layout level "
    "max_classes max_edge memory min_area min_valid neighbours nodata priority radius rates shape sites sliver_area "
    "structure sum threads time_window tolerance units z"
)
_NAMES = {name: name for name in _OPTIONS.split()} | {"metrics": "metric", "no_shares": "shares=False"}


class QuadratWarning(UserWarning):
    """The result may not be what was meant."""


def host(threads: int, memory: int, **names: str) -> dict[str, Any]:
    """The host document. `names` has the parameters that stand for the layers `a` and `b`."""
    return {"threads": plain(threads), "memory": plain(memory), "option_names": _NAMES | names}


def plain(value: Any) -> Any:
    """An option as JSON can carry it: NumPy's numbers as Python's, any collection as a list."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not np.isfinite(value):
        return str(value)
    if isinstance(value, (str, bytes)) or not np.iterable(value):
        return value.item() if isinstance(value, np.ndarray) else value
    return [plain(item) for item in value]


def numbers(values: Any, name: str) -> NDArray[np.float64]:
    """With NaN for what is masked or missing."""
    try:
        if is_from("pandas", values):
            return np.asarray(values.to_numpy(np.float64, na_value=np.nan))
        return np.asarray(np.ma.asarray(values, np.float64).filled(np.nan))  # type: ignore[no-untyped-call]
    except (TypeError, ValueError) as cause:
        raise QuadratError(f"{name} must be numbers ({cause})") from cause


def plain_values(column: Any) -> list[Any]:
    """A column's values as the library takes them: what is neither null, a number nor text becomes text."""
    if hasattr(column, "notna"):
        column = column.astype(object).where(column.notna(), None)
    values = [value.item() if isinstance(value, (np.number, np.bool_)) else value for value in column]
    return [value if value is None or isinstance(value, (int, float, str)) else str(value) for value in values]


def is_from(package: str, value: object) -> bool:
    """Whether a value's type is, or derives from, one of a package that need not be installed."""
    return any(kind.__module__.partition(".")[0] == package for kind in type(value).__mro__)


def refuse_path(value: object, name: str, reader: str) -> None:
    """Files are opened by other packages. `reader` is the function of one that suits."""
    if isinstance(value, (str, os.PathLike)):
        raise QuadratError(f"{name} is the path of a file; open it first, with {reader}")


def warn(text: str) -> None:
    """Blames the first caller outside this package."""
    frame = sys._getframe()
    level = 1
    while frame.f_back and str(frame.f_globals.get("__package__")).partition(".")[0] == __package__:
        frame = frame.f_back
        level = level + 1
    warnings.warn(text, QuadratWarning, stacklevel=level)


def warn_from_task(text: str) -> None:
    """On a cluster's worker, the warning goes to the clients."""
    distributed = sys.modules.get("distributed")
    (distributed.warn if distributed else warnings.warn)(text, QuadratWarning)


class Warner:
    """The feedback of a job that shows only warnings. Python sees Ctrl-C between the job's steps."""

    def __init__(self, warning: Callable[[str], None] = warn) -> None:
        self._warning = warning

    def progress(self, share: float) -> None:
        pass

    def warning(self, text: str) -> None:
        self._warning(text)

    def detail(self, text: str) -> None:
        pass


def refuse_other_than_array(given: Any) -> None:
    """Refuses what users give by mistake for the array of a raster."""
    refuse_path(given, "the array", "rioxarray.open_rasterio")
    if is_from("xarray", given) and not hasattr(given, "dtype"):
        raise QuadratError("the array is a Dataset; choose one of its variables")

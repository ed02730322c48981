"""The ctypes binding: `make dist` copies the `quadrat` package into this one."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from quadrat._focal import Feedback, Rect, RichnessJob, Strip
    from quadrat._library import QuadratError, load
else:
    from .quadrat._focal import Feedback, Rect, RichnessJob, Strip
    from .quadrat._library import QuadratError, load

__all__ = ["Feedback", "QuadratError", "Rect", "RichnessJob", "Strip", "load"]

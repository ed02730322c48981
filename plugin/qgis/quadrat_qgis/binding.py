"""The ctypes binding: `make dist` copies it into this package."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from quadrat._native import *
    from quadrat._native.osr import OsrProjections, ellipsoid_of, metres_per_unit_of, through_line
else:
    from .quadrat._native import *
    from .quadrat._native.osr import OsrProjections, ellipsoid_of, metres_per_unit_of, through_line

"""A frame, with or without geometry, as the input of a coverage."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import geopandas
import numpy as np
import pandas

from .._native.footprints import CoverageJob
from .._native.library import QuadratError
from .._native.vector import A
from .frame_jobs import Features


def _in_utc(column: Any) -> Any:
    return column.dt.tz_convert(None) if isinstance(column.dtype, pandas.DatetimeTZDtype) else column


class Frame:
    def __init__(self, layer: Any, names: list[tuple[Hashable, Hashable]], group_by: Any, geometry: bool) -> None:
        frame = geopandas.GeoDataFrame(geometry=layer) if isinstance(layer, geopandas.GeoSeries) else layer
        if not isinstance(frame, pandas.DataFrame):
            raise QuadratError(f"layer is a {type(layer).__name__}; give a GeoDataFrame, a DataFrame or an array")
        has_shapes = geometry and getattr(frame, "active_geometry_name", None) in frame.columns
        self.shapes = np.asarray(frame.geometry.array) if has_shapes else None
        self.crs = frame.crs if has_shapes else None
        self._features = features = Features(frame, np.full(len(frame), None) if self.shapes is None else self.shapes)
        self.names = names
        self.ids = features.ids()
        self.labels = frame.index.to_flat_index()
        self.ends = [[_in_utc(features.column(name, "ranges")) for name in pair] for pair in names]
        self.codes = None
        if group_by is not None:
            self.codes, self._distinct = pandas.factorize(features.column(group_by, "group_by"), sort=True)

    def push(self, job: CoverageJob) -> None:
        self._features.push(job, A)

    def groups(self, codes: Any) -> Any:
        """The code -1 is for null."""
        return pandas.Series(self._distinct.array.take(codes, allow_fill=True))

    def table(self, columns: dict[str, Any]) -> Any:
        return pandas.DataFrame(columns)

"""The two layers of a call, whatever their kinds, and the job that suits those."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, Literal

import geopandas
import numpy as np

from . import _crs, _frames, _xarray
from ._arrays import ArraySource, describe
from ._calls import Warner, host, is_from, plain
from ._frames import Call, Features
from ._library import QuadratError


def _frame(layer: Any, name: str) -> Any:
    """A GeoSeries is a layer with no other column."""
    meta = layer._meta if is_from("dask", layer) else layer
    if isinstance(meta, geopandas.GeoSeries):
        return layer.to_frame("geometry").set_geometry("geometry")
    if not isinstance(meta, geopandas.GeoDataFrame) or meta.active_geometry_name not in meta.columns:
        raise QuadratError(f"{name} is a {type(layer).__name__} without geometry; give a GeoDataFrame")
    return layer


def _is_raster(layer: Any) -> bool:
    is_labelled = is_from("xarray", layer) and hasattr(layer, "dtype")
    return is_labelled or isinstance(layer._meta if is_from("dask", layer) else layer, np.ndarray)


class Pair:
    """`layers` has A and then B, under the names of their parameters."""

    def __init__(self, layers: Mapping[str, Any], threads: int | None, memory: int) -> None:
        self._names = list(layers)
        self._rasters = {
            at: _xarray.band_of(own, name) for at, (name, own) in enumerate(layers.items()) if _is_raster(own)
        }
        self._frames = {at: _frame(own, name) for at, (name, own) in enumerate(layers.items()) if not _is_raster(own)}
        self._is_lazy = any(is_from("dask", frame) for frame in self._frames.values())
        threads = int(self._is_lazy) if threads is None else threads
        self._host = host(threads, memory, a=self._names[0], b=self._names[1])

    def _call(self, options: Mapping[str, Any], units: Sequence[str] = (), fixed: int = 0) -> Call:
        """Layers meet in the CRS of the `fixed` one, or of a raster. `units` has the job's options for that CRS."""
        own = [self._rasters[at][1].crs if at in self._rasters else self._frames[at].crs for at in (0, 1)]
        first = min(self._rasters, default=fixed)
        crs = _crs.common(**{self._names[at]: own[at] for at in (first, 1 - first)})
        if len(self._rasters) == 2 and own[1] is not None and not crs.equals(own[1], ignore_axis_order=True):
            raise QuadratError("the rasters have different CRSs; bring b onto the grid of a, with rio.reproject_match")
        measures = {key: value for key, value in _crs.units(crs).items() if key in units}
        return Call({key: plain(value) for key, value in options.items()} | measures, self._host, crs, Warner())

    def _both(self) -> list[Any]:
        for at in self._rasters:
            raise QuadratError(f"{self._names[at]} is an array; give a GeoDataFrame")
        return [self._frames[0], self._frames[1]]

    def _features(self, at: int, call: Call) -> Features:
        if at in self._rasters or self._is_lazy:
            raise QuadratError(f"{self._names[at]} and any other features must be a GeoDataFrame in memory here")
        return Features.of(self._frames[at], call.crs)

    def _classified(self, at: int, field: Hashable | None, option: str, call: Call) -> tuple[Any, Any]:
        """A raster and None, or features and their classes."""
        if at not in self._rasters:
            features = self._features(at, call)
            return features, features.column(field, option)
        (array, grid), name = self._rasters[at], self._names[at]
        if field is not None:
            raise QuadratError(f"{name} is a raster, whose classes are its values; leave out {option}")
        if self._frames and grid.transform is None:
            raise QuadratError(f"{name} is not georeferenced; give an xarray with evenly spaced x and y")
        return ArraySource(array, describe(array, grid)), None

    def pieces(self, kind: Literal["overlay", "crossings"], options: Mapping[str, Any]) -> Any:
        frames, call = self._both(), self._call(options, ["ellipsoid"] if kind == "overlay" else [])
        if self._is_lazy:
            from . import _lazy_frames

            return _lazy_frames.pieces(kind, frames, call)
        a, b = self._features(0, call), self._features(1, call)
        if kind == "overlay":
            call = call._replace(options={**call.options, "lines": a.dimension() == 1})
        return _frames.pieces(kind, a, b, call)

    def locate(self, options: Mapping[str, Any]) -> Any:
        frames, call = self._both(), self._call(options, fixed=1)
        if self._is_lazy:
            from . import _lazy_frames

            return _lazy_frames.located(frames, call)
        return _frames.located(self._features(0, call), self._features(1, call), call)

    def tabulate(self, fields: Sequence[Hashable | None], options: Mapping[str, Any]) -> Any:
        call = self._call(options, ["ellipsoid", "metres_per_unit"])
        if self._is_lazy and not self._rasters:
            from . import _lazy_frames

            return _lazy_frames.table(self._both(), fields, call)
        layers, classes = zip(*(self._classified(at, fields[at], f"{self._names[at]}_field", call) for at in (0, 1)))
        if options["lines"] is None and isinstance(layers[0], Features):
            call = call._replace(options={**call.options, "lines": layers[0].dimension() == 1})
        return _frames.table(layers, classes, call)

    def zonal(self, field: Hashable | None, options: Mapping[str, Any]) -> Any:
        if field is None and 1 not in self._rasters:
            raise QuadratError("cover is polygons; name the column of their classes in field")
        call = self._call(options, ["ellipsoid", "metres_per_unit"])
        return _frames.zones(self._features(0, call), *self._classified(1, field, "field", call), call)

    def apportion(self, counts: Sequence[Hashable], rates: Sequence[Hashable], options: Mapping[str, Any]) -> Any:
        call = self._call(options, ["ellipsoid"])
        return _frames.apportioned(self._features(0, call), self._features(1, call), counts, rates, call)

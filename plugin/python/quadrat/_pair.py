"""The one or two layers of a call, whatever their kinds, and the job that suits those."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import partial
from typing import Any, Literal

import geopandas
import numpy as np

from . import _crs
from ._arrays import data_arrays
from ._arrays.plain import ArraySource, describe
from ._calls import Warner, host, is_from, plain, plain_values, refuse_path
from ._frames import frame_jobs, landscapes, merging
from ._frames.frame_jobs import Call, Features
from ._native.library import QuadratError
from ._native.tables import TableJob
from ._native.vector import ZONES, A, B


def _frame(layer: Any, name: str) -> Any:
    """A GeoSeries is a layer with no other column."""
    refuse_path(layer, name, "geopandas.read_file, or rioxarray.open_rasterio for a raster")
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
    """`layers` has A, mostly B, and perhaps the zones of two rasters, under the names of their parameters."""

    def __init__(self, layers: Mapping[str, Any], threads: int | None, memory: int) -> None:
        self._names = list(layers)
        self._rasters = {
            at: data_arrays.band_of(own, name) for at, (name, own) in enumerate(layers.items()) if _is_raster(own)
        }
        self._frames = {at: _frame(own, name) for at, (name, own) in enumerate(layers.items()) if not _is_raster(own)}
        self._is_lazy = any(is_from("dask", frame) for frame in self._frames.values())
        names = {"zones": "zones", **dict(zip("ab", self._names))}
        self._host_of_tasks = host(1 if threads is None else threads, memory, **names)
        self._host = self._host_of_tasks if self._is_lazy else host(threads or 0, memory, **names)

    def _own_crs(self, at: int) -> Any:
        """A raster that only has axes in degrees is in WGS 84, unless another layer has a geographic CRS."""
        stated = {own: _crs.parsed(grid.crs) for own, (_, grid) in self._rasters.items()}
        stated |= {own: _crs.parsed(frame.crs) for own, frame in self._frames.items()}
        if stated[at] is None and at in self._rasters and self._rasters[at][1].is_in_degrees:
            geographic = (crs for _, crs in sorted(stated.items()) if crs is not None and crs.is_geographic)
            return next(geographic, _crs.parsed("EPSG:4326"))
        return stated[at]

    def _call(self, options: Mapping[str, Any], units: Sequence[str], fixed: int = 0) -> Call:
        """Layers meet in the CRS of the `fixed` one, or of a raster. `units` has the job's options for that CRS."""
        own = [self._own_crs(at) for at in range(len(self._names))]
        first = min(self._rasters, default=fixed)
        moved = 1 - first if len(own) > 1 else first
        crs = own[first] if moved == first else _crs.common(**{self._names[at]: own[at] for at in (first, moved)})
        if len(self._rasters) > 1 and own[1] is not None and not crs.equals(own[1], ignore_axis_order=True):
            raise QuadratError("the rasters have different CRSs; bring b onto the grid of a, with rio.reproject_match")
        if len(own) > ZONES:
            crs = _crs.common(a=crs, zones=own[ZONES])
            moved = ZONES
        # Points are moved to the polygons beforehand.
        projections = _crs.PyprojProjections(crs, None if fixed else own[moved], self._names[moved])
        measures = {key: value for key, value in _crs.units(crs).items() if key in units}
        options = {key: plain(value) for key, value in options.items()} | measures
        return Call(options, self._host, crs, Warner(), projections)

    def _only_frames(self) -> list[Any]:
        for at in self._rasters:
            raise QuadratError(f"{self._names[at]} is an array; give a GeoDataFrame")
        return list(self._frames.values())

    def _features(self, at: int, crs: Any = None) -> Features:
        if at in self._rasters or self._is_lazy:
            raise QuadratError(f"{self._names[at]} and any other features must be a GeoDataFrame in memory here")
        return Features.of(self._frames[at], crs)

    def _classified(self, at: int, field: Hashable | None, option: str) -> tuple[Any, Any]:
        """A raster and None, or features and their classes."""
        if at not in self._rasters:
            features = self._features(at)
            return features, features.column(field, option)
        (array, grid) = self._rasters[at]
        name = self._names[at]
        if field is not None:
            raise QuadratError(f"{name} is a raster, whose classes are its values; leave out {option}")
        if self._frames and grid.transform is None:
            raise QuadratError(f"{name} is not georeferenced; give an xarray with evenly spaced x and y")
        return ArraySource(array, describe(array, grid)), None

    def _summed(self, run: Callable[[Call], Any], call: Call, layers: Sequence[Any]) -> Any:
        """Runs a job on areas. Where Dask holds a raster, its workers do the summing."""
        sources = [layer if isinstance(layer, ArraySource) else None for layer in (*layers, None)[:2]]
        if not any(is_from("dask", source.array) for source in sources if source):
            return run(call)
        from ._dask import tables

        return tables.on_workers(run, call, sources, self._host_of_tasks)

    def pieces(self, kind: Literal["overlay", "crossings"], options: Mapping[str, Any]) -> Any:
        frames = self._only_frames()
        call = self._call_for_pieces(options)
        if not self._is_lazy:
            return frame_jobs.pieces(kind, self._features(0), self._features(1), call)
        from ._dask import groups, lazy_frames

        # A chain of slivers may reach any way.
        if options.get("sliver_area"):
            return groups.in_one_task(partial(frame_jobs.pieces, kind), frames, call)
        return lazy_frames.pieces(kind, frames, call)

    def _call_for_pieces(self, options: Mapping[str, Any]) -> Call:
        has_areas = bool(options.get("min_area") or options.get("sliver_area"))
        return self._call(options, ["ellipsoid"])._replace(measures=has_areas)

    def dissolve(self, by: Sequence[Hashable], sums: Sequence[Hashable], options: Mapping[str, Any]) -> Any:
        (frame,) = self._only_frames()
        call = self._call_for_pieces(options)
        if not self._is_lazy:
            return merging.dissolved(self._features(0), by, sums, call)
        from ._dask import groups

        return groups.dissolved(frame, by, sums, call)

    def flatten(self, class_field: Hashable | None, priority: Hashable | None, options: Mapping[str, Any]) -> Any:
        frames = self._only_frames()
        call = self._call_for_pieces(options)
        job = partial(merging.flattened, class_field=class_field, priority=priority)
        if not self._is_lazy:
            return job(self._features(0), call=call)
        from ._dask import groups

        return groups.in_one_task(job, frames, call)

    def join(self, options: Mapping[str, Any]) -> Any:
        frames = self._only_frames()
        call = self._call(options, ["ellipsoid"])
        if not self._is_lazy:
            return frame_jobs.joined(self._features(0), self._features(1), call)
        from ._dask import lazy_frames

        return lazy_frames.joined(frames, call)

    def locate(self, options: Mapping[str, Any]) -> Any:
        frames = self._only_frames()
        call = self._call(options, ["ellipsoid"], fixed=1)
        if self._is_lazy:
            from ._dask import lazy_frames

            return lazy_frames.located(frames, call)
        return frame_jobs.located(self._features(0, call.crs), self._features(1), call)

    def tabulate(self, fields: Sequence[Hashable | None], options: Mapping[str, Any]) -> Any:
        if len(self._names) > ZONES and set(self._rasters) != {0, 1}:
            raise QuadratError("zones must be a GeoDataFrame, and a and b rasters; leave it out, or overlay them first")
        call = self._call(options, ["ellipsoid", "metres_per_unit"])
        if self._is_lazy and not self._rasters and len(self._names) > 1:
            from ._dask import lazy_frames

            return lazy_frames.table(self._only_frames(), fields, call)
        layers, classes = zip(
            *(self._classified(at, fields[at], f"{name}_field") for at, name in enumerate(self._names))
        )
        if options["lines"] is None and isinstance(layers[0], Features):
            call = call._replace(options={**call.options, "lines": layers[0].dimension() == 1})
        return self._summed(partial(frame_jobs.table, layers, classes), call, layers)

    def zonal(self, field: Hashable | None, options: Mapping[str, Any]) -> Any:
        if field is None and 1 not in self._rasters:
            raise QuadratError("cover is polygons; name the column of their classes in field")
        call = self._call(options, ["ellipsoid", "metres_per_unit"])
        zones = self._features(A)
        cover, classes = self._classified(B, field, "field")
        return self._summed(partial(frame_jobs.profiles, zones, cover, classes), call, (zones, cover))

    def landscape(self, field: Hashable | None, options: Mapping[str, Any], grid: Mapping[str, Any]) -> dict[str, Any]:
        """`grid` has what replaces the raster's own, or None."""
        if A not in self._rasters:
            raise QuadratError("cover is not a raster; give an xarray, NumPy or Dask array")
        if B in self._rasters:
            raise QuadratError(f"{self._names[B]} is an array; give a GeoDataFrame")
        array, own = self._rasters[A]
        self._rasters[A] = array, own.replaced(**grid)
        call = self._call(options, ["ellipsoid", "metres_per_unit"], fixed=int(options["sites"]))
        features = self._features(B, call.crs if options["sites"] else None) if len(self._names) > 1 else None
        names = features.column(field, "zones_field") if features and field is not None else None
        cover, _ = self._classified(A, None, "")
        return dict(self._summed(partial(landscapes.tables, cover, features, names), call, [cover]))

    def apportion(self, counts: Sequence[Hashable], rates: Sequence[Hashable], options: Mapping[str, Any]) -> Any:
        call = self._call(options, ["ellipsoid"])
        source = self._features(A)
        target = self._features(B)
        columns = [source.column(name, "counts") for name in counts] + [source.column(name, "rates") for name in rates]
        names = {"counts": list(map(str, counts)), "rates": list(map(str, rates))}
        with TableJob("apportion", {**call.options, **names}, call.host) as job:
            rows, _ = frame_jobs.push_both(job, (source, target), call)
            job.push_values(list(zip(*(plain_values(column.iloc[rows]) for column in columns))))
            return frame_jobs.with_records(target.frame, job, call, [*counts, *rates])

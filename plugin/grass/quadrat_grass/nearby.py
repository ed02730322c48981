"""What v.quadrat.nearby does: counts around sites, or around the centres of the region's cells."""

from __future__ import annotations

import math

import numpy as np
from grass.lib import raster
from numpy.typing import NDArray

from quadrat._native import Field, QuadratError, Times, Value

from .counter import Counter
from .raster import region
from .raster.sink import RegionSink
from .session import UNITS, host
from .vector.output_map import OutputMap
from .vector.points import MapPoints
from .vector.source import InputMap
from .vector.tables import Table, Workspace


def _radius(value: Value, category: int | None, name: str) -> float:
    try:
        return math.nan if value is None or not str(value).strip() else float(value)
    except ValueError:
        cause = f"'{value}' is not a number; correct the radius or leave it empty"
        raise QuadratError(f"feature {category} of <{name}>: {cause}") from None


def _ranges(sites: MapPoints, table: Table, options: dict[str, str], times: Times) -> NDArray[np.float64]:
    """A row for each entry, since each category of a site has its own radius and time."""
    entries = sites.entries()
    categories = [category for _, category in entries]
    numbers = [sites.positions[[site for site, _ in entries], :2]]
    if options["radius_column"]:
        radii = table.values(options["radius_column"], categories)
        numbers.append(np.array([_radius(*own, sites.name) for own in zip(radii, categories)]))
    if options["time_column"] and not options["time"]:
        values = table.values(options["sites_time_column"] or options["time_column"], categories)
        # A site without a category has no time, so no message names it.
        numbers.append(times.read(values, [category or 0 for category in categories], f"<{sites.name}>"))
    return np.column_stack(numbers)


def at_sites(points: InputMap, options: dict[str, str]) -> None:
    with (
        InputMap(options["sites"], options["sites_layer"]) as source,
        OutputMap(options["output"], [points, source], f"{points.name} near {source.name}", source.is_3d) as output,
    ):
        resources = host(options, a=points.name, b=source.name)
        times = Times(resources, options["date_order"] or None)
        workspace = Workspace(source)
        sites = MapPoints(source)
        (table,) = workspace.tables
        sites.warn_if_none()
        ranges = _ranges(sites, table, options, times)
        counter = Counter(points, options, resources, times)
        results = [tuple(None if value < 0 else value for value in row) for row in counter.count(ranges).tolist()]
        counter.conclude()
        rows = sites.write(output, results, "with a site that has other counts")
        fields = [Field(name, "count") for name in counter.measures]
        added = workspace.add_records(fields, ((new, result) for (_, result), new in rows.items()))
        pairs = ((new, old) for (old, _), new in rows.items())
        output.commit(workspace, table.key.name, table.attributes + added, pairs)


def in_cells(points: InputMap, options: dict[str, str]) -> None:
    if options["time_column"] and not options["time"]:
        raise QuadratError("time_window= needs time= for the cells; give that, or leave it out")
    resources = host(options, a=points.name)
    strips = region.strips()
    counter = Counter(points, options, resources, Times(resources, options["date_order"] or None), len(strips))
    has_values = False
    with RegionSink([(options["raster"], raster.CELL_TYPE)], {"cell_type": "float64", "nodata": "nan"}) as sink:
        for strip in strips:
            is_open = region.unmasked(strip)
            cells = np.full(is_open.shape, np.nan)
            cells[is_open] = counter.count(region.centres(strip, is_open))[:, -1]
            sink.write(strip, cells[np.newaxis])
            has_values |= bool(is_open.any())
        counter.conclude()
        (draft,) = sink.close()
        measure = counter.measures[-1]
        reach = f"a {options['shape']} of radius {options['radius']} {UNITS[options['units']]}"
        title = f"{measure.capitalize()} of {options['points']} in {reach}"
        draft.describe(title, "classes" if measure == "richness" else "points", points.name)
        if has_values:
            draft.colour(color="viridis")
        sink.publish()

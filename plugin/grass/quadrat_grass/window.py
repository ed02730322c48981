"""What r.quadrat.richness and r.quadrat.diversity do."""

from __future__ import annotations

from itertools import product
from typing import Any, Literal

import grass.script as gs
from grass.lib import raster

from quadrat._native import QuadratError, WindowJob

from .projection import projections
from .raster.sink import RegionSink
from .raster.source import RegionSource
from .session import UNITS, Feedback, class_options, host, message, number, reporting_errors


def _settings(options: dict[str, str], flags: dict[str, bool]) -> dict[str, Any]:
    given: dict[str, Any] = {key: options.get(key) for key in ("radius", "shape", "units", "classes")}
    kinds = {"min_valid": float, "max_classes": int}
    given |= {key: number(options, key, kind) for key, kind in kinds.items() if key in options}
    return given | class_options(options) | {"metrics": options.get("metric"), "fill_nodata": flags["f"]}


def _map_type(metric: str, source: RegionSource) -> int:
    if metric == "majority":
        return int(raster.CELL_TYPE if source.description["cell_type"] == "int32" else raster.DCELL_TYPE)
    return int(raster.CELL_TYPE if metric == "richness" else raster.FCELL_TYPE)


def run(kind: Literal["richness", "diversity"], options: dict[str, str], flags: dict[str, bool]) -> None:
    names = options["output"].split(",")
    outputs = [name.partition("@")[0] for name in names]
    bands = list(product(options["radius"].split(","), options.get("metric", "richness").split(",")))
    with reporting_errors():
        resources = host(options)
        with (
            RegionSource(options["input"]) as source,
            WindowJob(kind, source, _settings(options, flags), resources) as job,
        ):
            output = job.report()["output"]
            if options["units"] != "cells" or "richness-density" in options.get("metric", ""):
                projections().check_window(
                    source.description, _settings(options, flags), f"<{source.name}>", Feedback()
                )
            if not len(set(outputs)) == len(outputs) == len(bands) == len(output["bands"]):
                raise QuadratError(f"output= must name one map for each of: {', '.join(output['bands'])}")
            for name in names:
                if gs.find_file(name, element="cell", mapset=".")["fullname"] == source.name:
                    raise QuadratError(f"the output <{name}> is the input; choose another name")
            maps = [(name, _map_type(metric, source)) for name, (_, metric) in zip(names, bands)]
            with RegionSink(maps, output) as sink:
                report = job.run(sink, Feedback())
                for draft, (radius, metric), extremes in zip(sink.close(), bands, report["ranges"]):
                    window = f"a {options['shape']} of radius {radius} {UNITS[options['units']]}"
                    title = f"{metric.capitalize()} of {options['input']} in {window}"
                    draft.describe(title, "classes" if metric == "richness" else None, source.name)
                    if extremes and metric == "majority" and not (options["bins"] or options["bin_width"]):
                        draft.colour(raster=source.name)
                        draft.label_like(source.name)
                    elif extremes:
                        draft.colour(color="viridis")
                sink.publish()
            message(f"Window: {report['window']['text']}")

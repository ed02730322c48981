"""What r.quadrat.richness and r.quadrat.diversity do."""

from __future__ import annotations

import re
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


def _maps(options: dict[str, str], bands: list[str]) -> list[tuple[str, str, str]]:
    """The name of each band's map, its radius and its metric. The name for `shares` gets each class as a suffix."""
    names = options["output"].split(",")
    wanted = list(product(options["radius"].split(","), options.get("metric", "richness").split(",")))
    shares = dict.fromkeys(band.split("_")[1] for band in bands if re.match(r"share_[^r]", band))
    maps = []
    for name, (radius, metric) in zip(names, wanted):
        stem, at, mapset = name.partition("@")
        own = [f"{stem}_{code}{at}{mapset}" for code in shares] if metric == "shares" else [name]
        maps += [(name, radius, metric) for name in own]
        for name in own if metric == "shares" and not gs.overwrite() else ():
            if gs.find_file(name, element="cell", mapset=".")["name"]:
                raise QuadratError(f"the map <{name}> exists; to replace it, add --overwrite")
    if len(names) != len(wanted) or len({name.partition("@")[0] for name, _, _ in maps}) != len(bands):
        listed = bands if not shares else [f"{metric} at {radius}" for radius, metric in wanted]
        raise QuadratError(f"output= must name one map for each of: {', '.join(listed)}")
    return maps


def run(kind: Literal["richness", "diversity"], options: dict[str, str], flags: dict[str, bool]) -> None:
    with reporting_errors(), RegionSource(options["input"]) as source:
        resources = host(options)
        settings = _settings(options, flags)
        with WindowJob.ready(kind, source, settings, resources, Feedback()) as job:
            output = job.report()["output"]
            if options["units"] != "cells" or "-density" in options.get("metric", ""):
                projections().check_window(source.description, settings, f"<{source.name}>", Feedback())
            maps = _maps(options, output["bands"])
            for name, _, _ in maps:
                source.refuse_as_output(name)
            with RegionSink([(name, _map_type(metric, source)) for name, _, metric in maps], output) as sink:
                report = job.run(sink, Feedback())
                for draft, (_, radius, metric), extremes in zip(sink.close(), maps, report["ranges"]):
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

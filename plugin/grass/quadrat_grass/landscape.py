"""What r.quadrat.landscape does."""

from __future__ import annotations

import struct
from contextlib import ExitStack
from typing import Any

from grass.lib import raster

from quadrat._native import ZONES, ProgressOnly, TableJob, WindowJob

from .layers import raster_or_vector
from .output_file import csv_rows, output_file
from .projection import projections
from .raster.sink import RegionSink
from .raster.source import RegionSource
from .session import Feedback, class_options, describe_bins, host, message, number
from .vector.points import MapPoints
from .vector.source import InputMap


def _push_sites(job: TableJob, source: InputMap) -> None:
    """A point is a site for each of its categories."""
    points = MapPoints(source)
    points.warn_if_none()
    source.warn_of_uncategorised(points.categories.count(()), "points")
    entries = [(point, category) for point, category in points.entries() if category is not None]
    wkb = [struct.pack("<BIdd", 1, 1, *points.positions[point, :2]) for point, _ in entries]
    job.push(ZONES, [category for _, category in entries], wkb)


def _number_patches(name: str, source: RegionSource, settings: Any, resources: Any, opened: ExitStack) -> RegionSink:
    """Gives the map, ready to be published."""
    with WindowJob("patches", source, settings, resources) as job:
        sink = opened.enter_context(RegionSink([(name, int(raster.CELL_TYPE))], job.report()["output"]))
        count = job.run(sink, ProgressOnly(Feedback("Numbering patches")))["patches"]
    (draft,) = sink.close()
    draft.describe(f"Patches of {source.name}", None, source.name)
    if count:
        draft.colour(color="random")
    return sink


def run(options: dict[str, str]) -> None:
    of_patches = {"neighbours": number(options, "neighbours", int), **class_options(options)}
    settings = {
        **of_patches,
        **{key: options[key] or None for key in ("level", "layout", "edge_units", "radius", "invalid")},
        "metrics": options["metric"],
        "edge_depth": number(options, "edge_depth", float),
        "zones": bool(options["zones"]),
        "sites": bool(options["sites"]),
    }
    with ExitStack() as opened:
        source = opened.enter_context(RegionSource(options["input"]))
        source.warn_if_resampled()
        source.refuse_as_output(options["patches"])
        resources = host(options, a=source.name, **{key: options[key] for key in ("zones", "sites") if options[key]})
        job = opened.enter_context(TableJob("landscape", settings, resources, [source]))
        write = opened.enter_context(output_file(options["output"]))
        if options["zones"]:
            choice = options["zones"], options["zones_layer"], options["zones_column"]
            opened.enter_context(raster_or_vector("", *choice)).push(job, ZONES)
        if options["sites"]:
            _push_sites(job, opened.enter_context(InputMap(options["sites"], options["sites_layer"])))
        job.align(projections())
        for done, (fields, records, _) in enumerate(job.records(Feedback("Measuring"))):
            write(csv_rows(records if done else [[field.name for field in fields], *records]))
        report = job.report()
        describe_bins(report)
        if options["patches"]:
            _number_patches(options["patches"], source, of_patches, resources, opened).publish()
    message(f"{report['patches']} patches of {report['classes']} classes; areas are in hectares, and lengths in metres")

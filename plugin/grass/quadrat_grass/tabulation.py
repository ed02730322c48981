"""What r.quadrat.tabulate and v.quadrat.tabulate do."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from contextlib import nullcontext
from pathlib import Path

from quadrat._native import ZONES, A, B, QuadratError, Records, TableJob, Value

from .layers import Layer
from .output_file import csv_rows, output_file
from .projection import projections
from .session import (
    Feedback,
    area_unit,
    class_options,
    describe_bins,
    ellipsoid,
    host,
    length_unit,
    message,
    metres_per_unit,
    number,
)


def _write_table(
    batches: Iterable[Records], write: Callable[[str], None], is_wide: bool, has_zones: bool
) -> list[set[Value]]:
    """Gives the classes of A and of B that are in the table."""
    classes: list[set[Value]] = [set(), set()]
    for done, (fields, records, _) in enumerate(batches):
        header: list[Value] = [field.name for field in fields]
        write(csv_rows(records if done else [header, *records]))
        classes[A].update(record[has_zones + A] for record in records)
        classes[B].update(header[has_zones + 1 :] if is_wide else (record[has_zones + B] for record in records))
    return classes


def run(a: Layer, b: Layer | None, options: dict[str, str], flags: dict[str, bool], zones: Layer | None = None) -> None:
    table = options["output"] or "-"
    page = options["report"]
    if page and Path(page).resolve() == Path(table).resolve():
        raise QuadratError("output= and report= are the same file; choose another name for one")
    settings = {
        "lines": a.is_lines,
        **class_options(options),
        "grid_size": number(options, "grid_size", float) if "grid_size" in options else None,
        "invalid": options["invalid"],
        "ellipsoid": ellipsoid(),
        "metres_per_unit": metres_per_unit(),
        "wide": flags["w"],
        "keep_rows": bool(page),
        "zones": bool(zones),
        "one_layer": b is None,
    }
    names = {role: layer.name for role, layer in (("a", a), ("b", b), ("zones", zones)) if layer}
    quantity, unit = ("Lengths", length_unit()) if a.is_lines else ("Areas", area_unit())
    with (
        TableJob("tabulate", settings, host(options, **names), (a.raster, b.raster if b else None)) as job,
        output_file(table) as write_table,
        output_file(page) if page else nullcontext() as write_page,
    ):
        for role, layer in ((A, a), (B, b), (ZONES, zones)):
            if layer:
                layer.push(job, role)
        job.align(projections())
        classes = _write_table(job.records(Feedback("Tabulating")), write_table, flags["w"], bool(zones))
        if write_page:
            write_page(job.html(a.legend(classes[A]), b.legend(classes[B]) if b else None, unit))
        describe_bins(job.report())
    message(f"{quantity} are in {unit}")

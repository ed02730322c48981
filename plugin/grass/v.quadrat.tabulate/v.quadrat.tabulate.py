#!/usr/bin/env python3
"""v.quadrat.tabulate: measures the area of each pair of classes through libquadrat. MIT licence."""

# %module
# % description: Tabulates the area that each class of one vector map shares with each class of another.
# % keyword: vector
# % keyword: statistics
# % keyword: zonal statistics
# % keyword: intersection
# % keyword: parallel
# %end
# %option G_OPT_V_INPUT
# % key: ainput
# % label: Name of input vector map (A)
# % description: Its areas are used; other features are ignored
# %end
# %option G_OPT_V_FIELD
# % key: alayer
# % label: Layer number or name (vector map A)
# %end
# %option G_OPT_V_INPUT
# % key: binput
# % label: Name of input vector map (B)
# % description: Its areas are used; other features are ignored
# %end
# %option G_OPT_V_FIELD
# % key: blayer
# % label: Layer number or name (vector map B)
# %end
# %option G_OPT_DB_COLUMN
# % key: acolumn
# % description: Column with the classes of A; without it, each category is a class
# %end
# %option G_OPT_DB_COLUMN
# % key: bcolumn
# % description: Column with the classes of B; without it, each category is a class
# %end
# %option G_OPT_F_OUTPUT
# % required: no
# % description: Name for the CSV file; without it, or with '-', standard output
# %end
# %option
# % key: grid_size
# % type: double
# % description: Snap the pieces to multiples of this distance, in map units
# %end
# %option G_OPT_M_NPROCS
# %end
# %option G_OPT_MEMORYMB
# %end

from __future__ import annotations

import csv
import sys
from pathlib import Path

import grass.script as gs

CLASSES_PER_BATCH = 10_000


def main(options: dict[str, str]) -> None:
    # Imported here, so that --help and the dialog work without the library.
    sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "etc" / "quadrat"))
    from quadrat._vector import A, B, Class, VectorJob, csv_text
    from quadrat_grass.output_file import output_file
    from quadrat_grass.session import Feedback, area_unit, ellipsoid, host, message, number, reporting_errors
    from quadrat_grass.tables import Workspace
    from quadrat_grass.vectors import Area, InputMap

    with (
        reporting_errors(),
        InputMap(options["ainput"], options["alayer"]) as a,
        InputMap(options["binput"], options["blayer"]) as b,
    ):
        workspace = Workspace(a, b)
        tables = workspace.a, workspace.b
        names = options["acolumn"], options["bcolumn"]
        columns = [table.column(name) if name else table.key for table, name in zip(tables, names)]
        # An area belongs to each of its categories.
        features = [
            [Area((category,), area.number) for area in source.areas() for category in area.categories]
            for source in (a, b)
        ]

        def class_of(layer: int, feature: Area) -> Class:
            return tables[layer].value(columns[layer], feature.categories[0])

        def label(layer: int, feature: int) -> Class:
            value = class_of(layer, features[layer][feature])
            return csv_text(value) if isinstance(value, str) else value

        settings = {"grid_size": number(options, "grid_size", float), "ellipsoid": ellipsoid()}
        with VectorJob("tabulate", settings, host(options, a=a.name, b=b.name)) as job:
            for layer, source in ((A, a), (B, b)):
                source.push(job, layer, features[layer])
                for start in range(0, len(features[layer]), CLASSES_PER_BATCH):
                    some = features[layer][start : start + CLASSES_PER_BATCH]
                    job.push_classes(layer, [class_of(layer, feature) for feature in some])
            with output_file(options["output"]) as stream:
                writer = csv.writer(stream, lineterminator="\n")
                writer.writerow(["a", "b", "area", "percent"])
                for batch in job.results(Feedback("Tabulating")):
                    for of_a, of_b, *sizes in zip(batch.a, batch.b, batch.area.tolist(), batch.percent.tolist()):
                        writer.writerow([label(A, of_a), label(B, of_b), *sizes])
        message(f"Areas are in {area_unit()}")


if __name__ == "__main__":
    main(gs.parser()[0])

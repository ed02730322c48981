#!/usr/bin/env python3
"""v.quadrat.apportion: moves values between two maps' areas through libquadrat. MIT licence."""

# %module
# % description: Copies areas, and adds counts and rates from the areas of another map in proportion to what they share.
# % keyword: vector
# % keyword: areal interpolation
# % keyword: attribute table
# % keyword: statistics
# % keyword: parallel
# %end
# %option G_OPT_V_INPUT
# % label: Name of the vector map with the values
# % description: The areas of each category are one source
# %end
# %option G_OPT_V_FIELD
# % label: Layer number or name of the values
# %end
# %option G_OPT_V_INPUT
# % key: target
# % label: Name of the vector map that gets them
# % description: The areas of each category are one target
# %end
# %option G_OPT_V_FIELD
# % key: target_layer
# % label: Layer number or name of the target
# %end
# %option G_OPT_DB_COLUMNS
# % key: counts
# % description: Columns with what is spread over an area, such as people
# %end
# %option G_OPT_DB_COLUMNS
# % key: rates
# % description: Columns with what holds all over an area, such as a density
# %end
# %option G_OPT_V_OUTPUT
# %end
# %option
# % key: invalid
# % type: string
# % options: repair,skip,fail
# % answer: repair
# % description: What to do with areas that are not valid polygons, as those of a linked or uncleaned map may be
# %end
# %option G_OPT_M_NPROCS
# %end
# %option G_OPT_MEMORYMB
# %end

from __future__ import annotations

import sys
from pathlib import Path

import grass.script as gs


def main(options: dict[str, str]) -> None:
    # Imported here, so that --help and the dialog work without the library.
    sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "etc" / "quadrat"))
    from quadrat._native import A, B, TableJob
    from quadrat_grass.layers import batches
    from quadrat_grass.projection import projections
    from quadrat_grass.session import Feedback, ellipsoid, host, reporting_errors
    from quadrat_grass.vector.output_map import OutputMap
    from quadrat_grass.vector.source import InputMap
    from quadrat_grass.vector.tables import Workspace
    from quadrat_grass.zones import Zones

    with (
        reporting_errors(),
        InputMap(options["input"], options["layer"]) as source,
        InputMap(options["target"], options["target_layer"]) as target,
        OutputMap(
            options["output"], [source, target], f"{source.name} apportioned to {target.name}", target.is_3d
        ) as output,
    ):
        (table,) = Workspace(source).tables
        counts, rates = (
            [table.column(name) for name in options[key].split(",") if name] for key in ("counts", "rates")
        )
        settings = {
            "counts": [column.name for column in counts],
            "rates": [column.name for column in rates],
            "invalid": options["invalid"],
            "ellipsoid": ellipsoid(),
        }
        with TableJob("apportion", settings, host(options, a=source.name, b=target.name)) as job:
            # A row's count is that of all the areas of its category together.
            sources = source.features_by_category()
            targets = Zones(target)
            targets.push(job, B)
            sources = source.needed(job, A, sources)
            for categories in batches(sources):
                job.push_values(
                    [[table.value(column, category) for column in counts + rates] for category in categories]
                )
            source.push(job, A, sources)
            job.align(projections())
            targets.add(job.records(Feedback("Apportioning")))
        targets.write(output)


if __name__ == "__main__":
    main(gs.parser()[0])

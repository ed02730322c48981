#!/usr/bin/env python3
"""v.quadrat.dissolve: unites areas by their attributes through libquadrat. MIT licence."""

# %module
# % description: Unites the areas that have the same attributes, with counts and sums.
# % keyword: vector
# % keyword: dissolve
# % keyword: area
# % keyword: statistics
# % keyword: parallel
# %end
# %option G_OPT_V_INPUT
# % description: The areas of each category are one feature
# %end
# %option G_OPT_V_FIELD
# %end
# %option G_OPT_DB_COLUMNS
# % key: by
# % label: Columns whose values make a group
# % description: Without any, all areas are one group
# %end
# %option G_OPT_DB_COLUMNS
# % key: sum
# % description: Columns to add up in each group
# %end
# %option G_OPT_V_OUTPUT
# %end
# %option
# % key: grid_size
# % type: double
# % description: Snap the output to multiples of this distance, in map units
# %end
# %option
# % key: sliver_area
# % type: double
# % label: Give each smaller area to the neighbor with which it shares the longest boundary
# % description: In square map units, or square meters in a latitude-longitude location
# %end
# %flag
# % key: s
# % description: Give each single part of a group a category of its own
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


def main(options: dict[str, str], flags: dict[str, bool]) -> None:
    # Imported here, so that --help and the dialog work without the library.
    sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "etc" / "quadrat"))
    from quadrat_grass.one_layer import opened

    with opened(options, "dissolved") as layer:
        by, sums = ([layer.table.column(name) for name in options[key].split(",") if name] for key in ("by", "sum"))
        settings = {
            "by": [column.name for column in by],
            "sum": [column.name for column in sums],
            "single_parts": flags["s"],
        }
        with layer.job("dissolve", settings) as job:
            for records in layer.values(by + sums):
                job.push_values(records)
            layer.write(job, by, "Dissolving", may_overlap=True)


if __name__ == "__main__":
    main(*gs.parser())

#!/usr/bin/env python3
"""v.quadrat.flatten: counts or resolves overlaps through libquadrat. MIT licence."""

# %module
# % description: Gives each place one category, with the count of the categories over it or the attributes of the first.
# % keyword: vector
# % keyword: overlap
# % keyword: area
# % keyword: biodiversity
# % keyword: parallel
# %end
# %option G_OPT_V_INPUT
# % description: The areas of each category are one feature
# %end
# %option G_OPT_V_FIELD
# %end
# %option G_OPT_DB_COLUMN
# % key: class_column
# % label: Column with the classes, such as species
# % description: The output then has their richness
# %end
# %option G_OPT_DB_COLUMN
# % key: priority
# % label: Column with priorities
# % description: Each place then goes to the category with the lowest value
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
    from quadrat._native import A
    from quadrat_grass.one_layer import opened

    settings = {"classes": bool(options["class_column"]), "priority": bool(options["priority"])}
    with opened(options, "flattened") as layer, layer.job("flatten", settings) as job:
        if name := options["priority"] or options["class_column"]:
            for records in layer.values([layer.table.column(name)]):
                job.push_classes(A, [value for (value,) in records])
        if options["priority"]:
            layer.write(job, layer.table.attributes, "Flattening", keeps_categories=True)
        else:
            layer.write(job, [], "Flattening")


if __name__ == "__main__":
    main(gs.parser()[0])

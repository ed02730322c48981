#!/usr/bin/env python3
"""v.quadrat.join: joins attributes by largest overlap through libquadrat. MIT licence."""

# %module
# % description: Copies areas or lines, and adds to each the attributes of the area that covers most of it.
# % keyword: vector
# % keyword: spatial query
# % keyword: attribute table
# % keyword: overlay
# % keyword: parallel
# %end
# %option G_OPT_V_INPUT
# % key: ainput
# % label: Name of the vector map that gets the attributes (A)
# % description: The areas or lines of each category are one feature
# %end
# %option G_OPT_V_FIELD
# % key: alayer
# % label: Layer number or name (vector map A)
# %end
# %option G_OPT_V_TYPE
# % key: atype
# % multiple: no
# % options: line,area,auto
# % answer: auto
# % label: Feature type (vector map A)
# % description: auto takes the lines only of a map that has no areas
# %end
# %option G_OPT_V_INPUT
# % key: binput
# % label: Name of the vector map that has them (B)
# % description: The areas of each category are one feature
# %end
# %option G_OPT_V_FIELD
# % key: blayer
# % label: Layer number or name (vector map B)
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
    from quadrat._native import NONE, A, B, TableJob
    from quadrat_grass.projection import projections
    from quadrat_grass.session import Feedback, ellipsoid, host, message, reporting_errors
    from quadrat_grass.vector.output_map import OutputMap
    from quadrat_grass.vector.source import InputMap
    from quadrat_grass.vector.tables import Workspace

    with (
        reporting_errors(),
        InputMap(options["ainput"], options["alayer"], options["atype"]) as a,
        InputMap(options["binput"], options["blayer"]) as b,
        OutputMap(options["output"], [a, b], f"{a.name} joined with {b.name}", a.is_3d) as output,
    ):
        a.refuse_linked()
        workspace = Workspace(a, b)
        settings = {"lines": a.is_lines, "invalid": options["invalid"], "ellipsoid": ellipsoid()}
        with TableJob("join", settings, host(options, a=a.name, b=b.name)) as job:
            features = a.features_by_category()
            a.push(job, A, features)
            polygons = b.needed(job, B, b.features_by_category())
            b.push(job, B, polygons)
            job.align(projections())
            batches = list(job.records(Feedback("Joining")))
            joined = job.report()["joined"]

        categories = [feature.categories[0] for feature in features]
        largest = (polygon for batch in batches for polygon in batch.columns.b.tolist())
        of_a, of_b = workspace.tables
        partners: dict[int, int | None] = dict.fromkeys(of_a.categories())
        partners |= zip(categories, (None if own == NONE else polygons[own].categories[0] for own in largest))
        shares = zip(categories, (record for batch in batches for record in batch.records))
        columns = of_a.attributes + of_b.columns + workspace.add_records(batches[-1].fields, shares)
        output.write_copy(a)
        output.commit(workspace, of_a.key.name, columns, ((own, own, other) for own, other in partners.items()))
        message(f"{joined} of {len(features)} categories overlap an area")


if __name__ == "__main__":
    main(gs.parser()[0])

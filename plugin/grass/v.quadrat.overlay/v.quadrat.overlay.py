#!/usr/bin/env python3
"""v.quadrat.overlay: overlays the areas of two maps through libquadrat. MIT licence."""

# %module
# % description: Overlays the areas of two vector maps, and joins their attributes.
# % keyword: vector
# % keyword: geometry
# % keyword: intersection
# % keyword: union
# % keyword: difference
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
# %option
# % key: operator
# % type: string
# % required: yes
# % options: intersection,union,identity,difference,symdiff,and,or,not,xor
# % description: What the output covers
# % descriptions: intersection;both A and B;union;A, B or both;identity;A, cut by B;difference;A but not B;symdiff;A or B but not both;and;intersection;or;union;not;difference;xor;symdiff
# %end
# %option G_OPT_V_OUTPUT
# %end
# %option
# % key: grid_size
# % type: double
# % description: Snap the pieces to multiples of this distance, in map units
# %end
# %option
# % key: min_area
# % type: double
# % label: Leave out smaller areas
# % description: In square map units, or square meters in a latitude-longitude location
# %end
# %option G_OPT_M_NPROCS
# %end
# %option G_OPT_MEMORYMB
# %end

# The parser wants each entry on one line.
# ruff: noqa: E501

from __future__ import annotations

import sys
from itertools import product
from pathlib import Path

import grass.script as gs

SYNONYMS = {"and": "intersection", "or": "union", "not": "difference", "xor": "symdiff"}


def main(options: dict[str, str]) -> None:
    # Imported here, so that --help and the dialog work without the library.
    sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "etc" / "quadrat"))
    from quadrat._vector import NONE, A, B, VectorJob
    from quadrat_grass import wkb
    from quadrat_grass.output_map import OutputMap, Pair
    from quadrat_grass.session import Feedback, area_unit, ellipsoid, host, message, number, reporting_errors, warning
    from quadrat_grass.tables import Workspace
    from quadrat_grass.topology import Faces
    from quadrat_grass.vectors import InputMap

    operation = SYNONYMS.get(options["operator"], options["operator"])
    with (
        reporting_errors(),
        InputMap(options["ainput"], options["alayer"]) as a,
        InputMap(options["binput"], options["blayer"]) as b,
        OutputMap(options["output"], [a, b], f"{operation.capitalize()} of {a.name} and {b.name}") as output,
    ):
        settings = {key: number(options, key, float) for key in ("grid_size", "min_area")}
        settings_of_job = {"operation": operation, "ellipsoid": ellipsoid(), **settings}
        polygons, sources = [], []
        with VectorJob("overlay", settings_of_job, host(options, a=a.name, b=b.name)) as job:
            workspace, areas = Workspace(a, b), (a.areas(), b.areas())
            for layer, source in ((A, a), (B, b)):
                if source.is_3d:
                    warning(f"The heights of <{source.name}> are dropped")
                source.push(job, layer, areas[layer])
            for batch in job.results(Feedback("Overlaying")):
                for piece, *features in zip(batch.wkb, batch.a.tolist(), batch.b.tolist()):
                    sides = [(None,) if n == NONE else side[n].categories for side, n in zip(areas, features)]
                    for polygon in wkb.polygons(piece):
                        polygons.append(polygon)
                        sources.append(sides)
            if dropped := job.report()["dropped_area"]:
                message(f"min_area= left out {dropped:g} {area_unit()}")
        faces = Faces(polygons)
        del polygons
        rows: dict[Pair, int] = {}
        categories = [
            [rows.setdefault((of_a, of_b), len(rows) + 1) for of_a, of_b in product(*sources[polygon])]
            for polygon in faces.polygons.tolist()
        ]
        output.write_areas(faces, categories)
        columns = [
            column._replace(name=f"{prefix}_{column.name}")
            for prefix, table in (("a", workspace.a), ("b", workspace.b))
            for column in table.columns
        ]
        output.commit(workspace, "cat", columns, rows)
        message(f"Wrote {len(categories)} areas with {len(rows)} categories")


if __name__ == "__main__":
    main(gs.parser()[0])

#!/usr/bin/env python3
"""v.quadrat.overlay: overlays areas or lines with areas through libquadrat. MIT licence."""

# %module
# % description: Overlays the areas or lines of one vector map with the areas of another, and joins their attributes.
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
# % description: Its areas or its lines are used; other features are ignored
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
# % options: intersection,union,identity,difference,symdiff,clip,and,or,not,xor
# % description: What the output covers
# % descriptions: intersection;both A and B;union;A, B or both;identity;A, cut by B;difference;A but not B;symdiff;A or B but not both;clip;A within B, not cut by it;and;intersection;or;union;not;difference;xor;symdiff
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

# The parser wants each entry on one line.
# ruff: noqa: E501

from __future__ import annotations

import sys
from itertools import product
from pathlib import Path
from typing import Any

import grass.script as gs

SYNONYMS = {"and": "intersection", "or": "union", "not": "difference", "xor": "symdiff"}


def main(options: dict[str, str]) -> None:
    # Imported here, so that --help and the dialog work without the library.
    sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "etc" / "quadrat"))
    from quadrat._native import NONE, VectorJob
    from quadrat_grass.projection import projections
    from quadrat_grass.session import Feedback, ellipsoid, host, message, number, report_pieces, reporting_errors
    from quadrat_grass.vector import wkb
    from quadrat_grass.vector.output_map import OutputMap, Pair
    from quadrat_grass.vector.source import InputMap, push_both
    from quadrat_grass.vector.tables import Workspace
    from quadrat_grass.vector.topology import Faces

    operation = SYNONYMS.get(options["operator"], options["operator"])
    with (
        reporting_errors(),
        InputMap(options["ainput"], options["alayer"], options["atype"]) as a,
        InputMap(options["binput"], options["blayer"]) as b,
        OutputMap(options["output"], [a, b], f"{operation.capitalize()} of {a.name} and {b.name}") as output,
    ):
        settings = {key: number(options, key, float) for key in ("grid_size", "min_area", "sliver_area")}
        settings_of_job = {
            "operation": operation,
            "lines": a.is_lines,
            "invalid": options["invalid"],
            "ellipsoid": ellipsoid(),
            **settings,
        }
        # Lines or polygons, and for each the categories on either side.
        parts: list[Any] = []
        sources = []
        with VectorJob("overlay", settings_of_job, host(options, a=a.name, b=b.name)) as job:
            workspace = Workspace(a, b)
            features = push_both(job, (a, b), (a.features(), b.features()))
            if settings["min_area"] or settings["sliver_area"]:
                job.align(projections())
            for batch in job.results(Feedback("Overlaying")):
                for piece, *numbers in zip(batch.wkb, batch.a.tolist(), batch.b.tolist()):
                    sides = [(None,) if n == NONE else side[n].categories for side, n in zip(features, numbers)]
                    for part in wkb.lines(piece) if a.is_lines else wkb.polygons(piece):
                        parts.append(part)
                        sources.append(sides)
            report_pieces(job.report())
        if not a.is_lines:
            faces = Faces(parts)
            parts.clear()
            sources = [sources[polygon] for polygon in faces.polygons.tolist()]
        rows: dict[Pair, int] = {}
        categories = [
            [rows.setdefault((of_a, of_b), len(rows) + 1) for of_a, of_b in product(*sides)] for sides in sources
        ]
        if a.is_lines:
            output.write_lines(parts, categories)
        else:
            output.write_areas(faces, categories)
        columns = workspace.prefixed_columns()[: len(workspace.tables[0].columns) if operation == "clip" else None]
        output.commit(workspace, "cat", columns, ((new, *pair) for pair, new in rows.items()))
        message(f"Wrote {len(categories)} {'lines' if a.is_lines else 'areas'} with {len(rows)} categories")


if __name__ == "__main__":
    main(gs.parser()[0])

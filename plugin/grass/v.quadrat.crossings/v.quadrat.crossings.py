#!/usr/bin/env python3
"""v.quadrat.crossings: finds where the lines of two maps meet through libquadrat. MIT licence."""

# %module
# % description: Makes a point wherever lines of two vector maps cross or touch, with the attributes of both.
# % keyword: vector
# % keyword: geometry
# % keyword: intersection
# % keyword: line
# % keyword: parallel
# %end
# %option G_OPT_V_INPUT
# % key: ainput
# % label: Name of input vector map (A)
# % description: Its lines are used; other features are ignored
# %end
# %option G_OPT_V_FIELD
# % key: alayer
# % label: Layer number or name (vector map A)
# %end
# %option G_OPT_V_INPUT
# % key: binput
# % label: Name of input vector map (B)
# % description: Its lines are used; other features are ignored
# %end
# %option G_OPT_V_FIELD
# % key: blayer
# % label: Layer number or name (vector map B)
# %end
# %option G_OPT_V_OUTPUT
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
    from quadrat._native import A, B, VectorJob
    from quadrat_grass.session import Feedback, ellipsoid, host, message, reporting_errors
    from quadrat_grass.vector import wkb
    from quadrat_grass.vector.output_map import OutputMap
    from quadrat_grass.vector.source import InputMap, push_both
    from quadrat_grass.vector.tables import Row, Workspace

    with (
        reporting_errors(),
        InputMap(options["ainput"], options["alayer"], "line") as a,
        InputMap(options["binput"], options["blayer"], "line") as b,
        OutputMap(options["output"], [a, b], f"Crossings of {a.name} and {b.name}") as output,
    ):
        positions = []
        rows: list[Row] = []
        with VectorJob("crossings", {"ellipsoid": ellipsoid()}, host(options, a=a.name, b=b.name)) as job:
            # GRASS breaks a road into lines at its junctions. Taken singly, each would give the same point there.
            workspace = Workspace(a, b)
            features = push_both(job, (a, b), (a.features_by_category(), b.features_by_category()))
            for batch in job.results(Feedback("Finding crossings")):
                for point, of_a, of_b in zip(batch.wkb, batch.a.tolist(), batch.b.tolist()):
                    positions.append((*wkb.position(point), 0.0))
                    rows.append((len(positions), *features[A][of_a].categories, *features[B][of_b].categories))
        output.write_points(positions, [(category,) for category in range(1, len(rows) + 1)])
        output.commit(workspace, "cat", workspace.prefixed_columns(), rows)
        message(f"Wrote {len(rows)} points")


if __name__ == "__main__":
    main(gs.parser()[0])

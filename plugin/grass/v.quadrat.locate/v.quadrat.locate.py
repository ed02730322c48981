#!/usr/bin/env python3
"""v.quadrat.locate: finds the area under each point through libquadrat. MIT licence."""

# %module
# % description: Copies points, and adds to each the attributes of the area under it.
# % keyword: vector
# % keyword: sampling
# % keyword: spatial query
# % keyword: attribute table
# % keyword: parallel
# %end
# %option G_OPT_V_INPUT
# % key: points
# % label: Name of the vector map with the points
# % description: Other features are ignored
# %end
# %option G_OPT_V_FIELD
# % key: points_layer
# % label: Layer number or name of the points
# %end
# %option G_OPT_V_INPUT
# % key: polygons
# % label: Name of the vector map with the areas
# % description: Other features are ignored
# %end
# %option G_OPT_V_FIELD
# % key: polygons_layer
# % label: Layer number or name of the areas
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
    from quadrat._native import NONE, B, VectorJob
    from quadrat_grass.session import Feedback, ellipsoid, host, message, reporting_errors
    from quadrat_grass.vector.output_map import OutputMap
    from quadrat_grass.vector.points import MapPoints
    from quadrat_grass.vector.source import InputMap
    from quadrat_grass.vector.tables import Workspace

    with (
        reporting_errors(),
        InputMap(options["points"], options["points_layer"]) as points,
        InputMap(options["polygons"], options["polygons_layer"]) as polygons,
        OutputMap(options["output"], [points, polygons], f"{points.name} in {polygons.name}", points.is_3d) as output,
    ):
        settings = {"invalid": options["invalid"], "ellipsoid": ellipsoid()}
        with VectorJob("locate", settings, host(options, a=points.name, b=polygons.name)) as job:
            workspace = Workspace(points, polygons)
            located = MapPoints(points)
            job.push_points(located.positions[:, :2])
            areas = polygons.needed(job, B, polygons.features())
            polygons.push(job, B, areas)
            under = [
                None if area == NONE else areas[area].categories[0]
                for batch in job.results(Feedback("Locating"))
                for area in batch.b.tolist()
            ]

        rows = located.write(output, (under[point] for point, _ in located.entries()), "across areas")
        of_points, of_areas = workspace.tables
        columns = of_points.attributes + of_areas.columns
        output.commit(workspace, of_points.key.name, columns, ((new, *pair) for pair, new in rows.items()))
        message(f"{len(under) - under.count(None)} of {len(under)} points are in an area")


if __name__ == "__main__":
    main(gs.parser()[0])

#!/usr/bin/env python3
"""v.quadrat.nearby: counts the points and their classes near sites or cells through libquadrat. MIT licence."""

# %module
# % description: Counts the points, and their distinct classes, near each site or each cell.
# % keyword: vector
# % keyword: point pattern
# % keyword: diversity index
# % keyword: distance
# % keyword: parallel
# %end
# %option G_OPT_V_INPUT
# % key: points
# % label: Name of the vector map with the points to count
# % description: Other features are ignored
# %end
# %option G_OPT_V_FIELD
# % label: Layer number or name of the points
# %end
# %option G_OPT_V_INPUT
# % key: sites
# % required: no
# % label: Name of the vector map with the sites
# % description: Its points are used; other features are ignored
# %end
# %option G_OPT_V_FIELD
# % key: sites_layer
# % label: Layer number or name of the sites
# %end
# %option G_OPT_V_OUTPUT
# % required: no
# % description: Name for the copy of the sites
# %end
# %option G_OPT_R_OUTPUT
# % key: raster
# % required: no
# % label: Name for an output raster map, in place of sites and output
# % description: It has the richness, or without class_column the count, around the centre of each cell
# %end
# %option G_OPT_DB_COLUMN
# % key: class_column
# % description: Column with the classes of the points; without it, only points are counted
# %end
# %option
# % key: classes
# % type: string
# % multiple: yes
# % description: Count only the points of these classes
# %end
# %option
# % key: radius
# % type: double
# % description: How far from a site points count
# %end
# %option G_OPT_DB_COLUMN
# % key: radius_column
# % description: Column with each site's own radius
# %end
# %option
# % key: shape
# % type: string
# % options: square,disk
# % answer: disk
# % description: Outline of the range around a site; a square reaches the radius along each axis
# %end
# %option
# % key: units
# % type: string
# % options: map,metres,meters
# % answer: map
# % description: What the radius is measured in
# %end
# %option G_OPT_DB_COLUMN
# % key: time_column
# % description: Column with the dates, or numbers such as years or depths, of the points and of the sites
# % guisection: Time
# %end
# %option G_OPT_DB_COLUMN
# % key: sites_time_column
# % description: Column with the times of the sites, if it has another name
# % guisection: Time
# %end
# %option
# % key: time
# % type: string
# % description: One time for all sites or cells
# % guisection: Time
# %end
# %option
# % key: time_window
# % type: string
# % label: Count only points this long before or after the site
# % description: Days, or 36h, 90min or 30s; for numbers, in their unit
# % guisection: Time
# %end
# %option
# % key: date_order
# % type: string
# % options: dmy,mdy
# % description: What comes first in dates such as 1/2/2020
# % guisection: Time
# %end
# %option
# % key: tolerance
# % type: double
# % description: Let points up to this share of the radius beyond it count too, such as 0.05, which is faster
# %end
# %option G_OPT_M_NPROCS
# %end
# %option G_OPT_MEMORYMB
# %end
# %rules
# % required: sites,raster
# % collective: sites,output
# % excludes: raster,sites,output,radius_column,sites_time_column
# % required: radius,radius_column
# % exclusive: radius,radius_column
# % requires: classes,class_column
# % collective: time_column,time_window
# % requires: time,time_column
# % requires: sites_time_column,time_column
# % exclusive: time,sites_time_column
# %end

from __future__ import annotations

import sys
from pathlib import Path

import grass.script as gs


def main(options: dict[str, str]) -> None:
    # Imported here, so that --help and the dialog work without the library.
    sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "etc" / "quadrat"))
    from quadrat_grass import nearby
    from quadrat_grass.session import reporting_errors
    from quadrat_grass.vector.source import InputMap

    with reporting_errors(), InputMap(options["points"], options["layer"]) as points:
        (nearby.in_cells if options["raster"] else nearby.at_sites)(points, options)


if __name__ == "__main__":
    main(gs.parser()[0])

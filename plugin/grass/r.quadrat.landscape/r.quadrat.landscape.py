#!/usr/bin/env python3
"""r.quadrat.landscape: measures patches and edges through libquadrat. MIT licence."""

# %module
# % description: Measures the patches, edges and fragmentation of a raster map, in zones, or around sites.
# % keyword: raster
# % keyword: landscape structure analysis
# % keyword: patch index
# % keyword: fragmentation
# % keyword: land cover
# % keyword: parallel
# %end
# %option G_OPT_R_INPUT
# %end
# %option G_OPT_F_OUTPUT
# % required: no
# % description: Name for the CSV file; without it, or with '-', standard output
# %end
# %option
# % key: level
# % type: string
# % options: landscape,class,patch
# % answer: landscape
# % description: What each row describes
# %end
# %option
# % key: metric
# % type: string
# % multiple: yes
# % description: FRAGSTATS' names, such as NP,ED,AREA_MN, or all; by default a few common ones
# %end
# %option
# % key: neighbours
# % type: integer
# % options: 8,4
# % answer: 8
# % description: 8 joins cells into a patch by their sides and corners, and 4 by their sides only
# %end
# %option G_OPT_R_OUTPUT
# % key: patches
# % required: no
# % description: Name for a raster map with the number of its patch, the PID, in each cell
# %end
# %option
# % key: edge_depth
# % type: double
# % description: For core areas: a cell is core if every cell this near has its class; one cell by default
# %end
# %option
# % key: edge_units
# % type: string
# % options: cells,metres,meters
# % answer: cells
# % description: What the depth of edge is measured in
# %end
# %option
# % key: layout
# % type: string
# % options: long,wide
# % description: A row for each class, or columns for each class; wide by default around sites
# %end
# %option
# % key: ignore
# % type: double
# % multiple: yes
# % description: Values that count as null too
# %end
# %option G_OPT_V_INPUT
# % key: zones
# % required: no
# % label: Name of a vector map with areas, each of which is measured as a landscape
# % description: The table gets a first column, zone
# % guisection: Zones
# %end
# %option G_OPT_V_FIELD
# % key: zones_layer
# % label: Layer number or name of the zones
# % guisection: Zones
# %end
# %option G_OPT_DB_COLUMN
# % key: zones_column
# % description: Column with the names of the zones; without it, each category is a zone
# % guisection: Zones
# %end
# %option
# % key: invalid
# % type: string
# % options: repair,skip,fail
# % answer: repair
# % description: What to do with areas that are not valid polygons, as those of a linked or uncleaned map may be
# % guisection: Zones
# %end
# %option G_OPT_V_INPUT
# % key: sites
# % required: no
# % label: Name of a vector map with points, around each of which circles are measured
# % description: The table gets the columns site, which is the category, radius and data_share
# % guisection: Sites
# %end
# %option G_OPT_V_FIELD
# % key: sites_layer
# % label: Layer number or name of the sites
# % guisection: Sites
# %end
# %option
# % key: radius
# % type: double
# % multiple: yes
# % description: The radii of the circles, in metres
# % guisection: Sites
# %end
# %option
# % key: bins
# % type: integer
# % description: Make classes from this many equal intervals between the lowest and highest value
# % guisection: Binning
# %end
# %option
# % key: bin_width
# % type: double
# % description: Make classes from intervals of this width, counted from zero
# % guisection: Binning
# %end
# %option G_OPT_M_NPROCS
# %end
# %option G_OPT_MEMORYMB
# %end
# %rules
# % exclusive: zones,sites,patches
# % requires: zones_column,zones
# % collective: sites,radius
# %end

from __future__ import annotations

import sys
from pathlib import Path

import grass.script as gs


def main(options: dict[str, str], _flags: dict[str, bool]) -> None:
    # Imported here, so that --help and the dialog work without the library.
    sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "etc" / "quadrat"))
    from quadrat_grass import landscape
    from quadrat_grass.session import reporting_errors

    with reporting_errors():
        landscape.run(options)


if __name__ == "__main__":
    main(*gs.parser())

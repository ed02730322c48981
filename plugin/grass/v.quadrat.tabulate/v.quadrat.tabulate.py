#!/usr/bin/env python3
"""v.quadrat.tabulate: measures the area of each pair of classes through libquadrat. MIT licence."""

# %module
# % description: Tabulates the area or length that each class of a vector map shares with each class of another map.
# % keyword: vector
# % keyword: statistics
# % keyword: zonal statistics
# % keyword: intersection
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
# % required: no
# % label: Name of input vector map (B)
# % description: Its areas are used; without it or a raster map, the table has the area or length of each class of A
# %end
# %option G_OPT_V_FIELD
# % key: blayer
# % label: Layer number or name (vector map B)
# %end
# %option G_OPT_R_INPUT
# % key: raster
# % required: no
# % description: Name of input raster map (B), in place of binput
# %end
# %option G_OPT_DB_COLUMN
# % key: acolumn
# % description: Column with the classes of A; without it, each category is a class
# %end
# %option G_OPT_DB_COLUMN
# % key: bcolumn
# % description: Column with the classes of B; without it, each category is a class
# %end
# %option G_OPT_F_OUTPUT
# % required: no
# % description: Name for the CSV file; without it, or with '-', standard output
# %end
# %option G_OPT_F_OUTPUT
# % key: report
# % required: no
# % description: Name for an HTML page that shows the table as a heat map
# %end
# %option
# % key: ignore
# % type: double
# % multiple: yes
# % description: Values of the raster map that count as null too
# %end
# %option
# % key: grid_size
# % type: double
# % description: Snap the pieces to multiples of this distance, in map units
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
# %flag
# % key: w
# % description: Write a matrix, with a row for each class of A and a column for each class of B
# %end
# %rules
# % requires: bcolumn,binput
# % excludes: raster,binput,bcolumn
# %end

from __future__ import annotations

import sys
from contextlib import nullcontext
from pathlib import Path

import grass.script as gs


def main(options: dict[str, str], flags: dict[str, bool]) -> None:
    # Imported here, so that --help and the dialog work without the library.
    sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "etc" / "quadrat"))
    from quadrat_grass import tabulation
    from quadrat_grass.layers import VectorLayer, raster_or_vector
    from quadrat_grass.session import reporting_errors
    from quadrat_grass.vector.source import InputMap

    choice = options["raster"], options["binput"], options["blayer"], options["bcolumn"]
    with (
        reporting_errors(),
        InputMap(options["ainput"], options["alayer"], options["atype"]) as a,
        raster_or_vector(*choice) if options["raster"] or options["binput"] else nullcontext() as b,
    ):
        tabulation.run(VectorLayer(a, options["acolumn"]), b, options, flags)


if __name__ == "__main__":
    main(*gs.parser())

#!/usr/bin/env python3
"""r.quadrat.tabulate: measures the area of each pair of classes through libquadrat. MIT licence."""

# %module
# % description: Tabulates the area that each class of one raster map shares with each class of another.
# % keyword: raster
# % keyword: statistics
# % keyword: change detection
# % keyword: land cover
# % keyword: parallel
# %end
# %option G_OPT_R_INPUT
# % key: ainput
# % description: Name of input raster map (A), such as the earlier one
# %end
# %option G_OPT_R_INPUT
# % key: binput
# % required: no
# % label: Name of input raster map (B), such as the later one
# % description: Without it, the table has the area of each class of A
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
# % description: Values of both maps that count as null too
# %end
# %option G_OPT_V_INPUT
# % key: zones
# % required: no
# % label: Name of a vector map with areas, in each of which the maps are tabulated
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
# %option
# % key: ignore_a
# % type: double
# % multiple: yes
# % description: Values of map A alone that count as null too
# %end
# %option
# % key: bins_a
# % type: integer
# % description: As bins, for map A alone
# % guisection: Binning
# %end
# %option
# % key: bin_width_a
# % type: double
# % description: As bin_width, for map A alone
# % guisection: Binning
# %end
# %option
# % key: ignore_b
# % type: double
# % multiple: yes
# % description: Values of map B alone that count as null too
# %end
# %option
# % key: bins_b
# % type: integer
# % description: As bins, for map B alone
# % guisection: Binning
# %end
# %option
# % key: bin_width_b
# % type: double
# % description: As bin_width, for map B alone
# % guisection: Binning
# %end
# %flag
# % key: w
# % description: Write a matrix, with a row for each class of A and a column for each class of B
# %end
# %rules
# % requires: zones_column,zones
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
    from quadrat_grass.layers import RasterLayer, raster_or_vector
    from quadrat_grass.raster.source import RegionSource
    from quadrat_grass.session import reporting_errors

    choice = options["zones"], options["zones_layer"], options["zones_column"]
    with (
        reporting_errors(),
        RegionSource(options["ainput"]) as a,
        RegionSource(options["binput"]) if options["binput"] else nullcontext() as b,
        raster_or_vector("", *choice) if options["zones"] else nullcontext() as zones,
    ):
        tabulation.run(RasterLayer(a), RasterLayer(b) if b else None, options, flags, zones)


if __name__ == "__main__":
    main(*gs.parser())

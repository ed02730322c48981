#!/usr/bin/env python3
"""r.quadrat.diversity: streams the rows of the current region through libquadrat. MIT licence."""

# %module
# % description: Measures the mix of classes in a window around every cell.
# % keyword: raster
# % keyword: neighbor
# % keyword: diversity index
# % keyword: landscape structure analysis
# % keyword: parallel
# %end
# %option G_OPT_R_INPUT
# %end
# %option G_OPT_R_OUTPUTS
# % description: Name for each output raster map, one for each metric of each radius
# %end
# %option
# % key: radius
# % type: double
# % required: yes
# % multiple: yes
# % description: How far the window reaches from its centre cell; 0 is the cell alone
# %end
# %option
# % key: metric
# % type: string
# % required: yes
# % multiple: yes
# % options: shannon,simpson,modified-simpson,shannon-evenness,simpson-evenness,richness,relative-richness,richness-density,majority,majority-share,share,edge-density,aggregation,contagion,shares
# % description: What to measure
# %end
# %option
# % key: classes
# % type: double
# % multiple: yes
# % description: The classes that 'share' adds up, whose edge 'edge-density' measures, and that 'shares' gives a map each
# %end
# %option
# % key: max_classes
# % type: integer
# % description: What relative-richness is a percentage of; by default the number of classes in the region
# %end
# %option
# % key: shape
# % type: string
# % options: square,disk
# % answer: square
# % description: Outline of the window
# %end
# %option
# % key: units
# % type: string
# % options: cells,map,metres,meters
# % answer: cells
# % description: What the radius is measured in
# %end
# %option
# % key: ignore
# % type: double
# % multiple: yes
# % description: Values that count as null too
# %end
# %option
# % key: min_valid
# % type: double
# % description: Give null where less than this share of the window has a class, such as 0.5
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
# %flag
# % key: f
# % description: Also compute the null cells; an empty window stays null
# %end

# The parser wants each entry on one line.
# ruff: noqa: E501

from __future__ import annotations

import sys
from pathlib import Path

import grass.script as gs


def main(options: dict[str, str], flags: dict[str, bool]) -> None:
    # Imported here, so that --help and the dialog work without the library.
    sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "etc" / "quadrat"))
    from quadrat_grass import window

    window.run("diversity", options, flags)


if __name__ == "__main__":
    main(*gs.parser())

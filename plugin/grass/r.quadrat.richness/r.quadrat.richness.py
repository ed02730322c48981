#!/usr/bin/env python3
"""r.quadrat.richness: streams the rows of the current region through libquadrat. MIT licence."""

# %module
# % description: Counts the distinct classes in a window around every cell.
# % keyword: raster
# % keyword: neighbor
# % keyword: diversity index
# % keyword: landscape structure analysis
# % keyword: parallel
# %end
# %option G_OPT_R_INPUT
# %end
# %option G_OPT_R_OUTPUT
# %end
# %option
# % key: radius
# % type: double
# % required: yes
# % description: How far the window reaches from its centre cell; 0 is the cell alone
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
# % options: cells,map
# % answer: cells
# % description: What the radius is measured in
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
# % description: Also compute the null cells; an empty window gives 0
# %end

from __future__ import annotations

import sys
from pathlib import Path

import grass.script as gs


def main(options: dict[str, str], flags: dict[str, bool]) -> None:
    # Imported here, so that --help and the dialog work without the library.
    sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "etc" / "quadrat"))
    from quadrat._focal import RichnessJob
    from quadrat_grass.rasters import RegionSink, RegionSource
    from quadrat_grass.session import Feedback, host, number, reporting_errors

    name, output = options["input"], options["output"].partition("@")[0]
    with reporting_errors():
        window = {
            "radius": number(options, "radius", float),
            "shape": options["shape"],
            "units": options["units"],
            "bins": number(options, "bins", int),
            "bin_width": number(options, "bin_width", float),
            "fill_nodata": flags["f"],
        }
        with RegionSource(name) as source, RichnessJob(source, window, host(options)) as job:
            with RegionSink(options["output"], source, job.report()["output"]["nodata"]) as sink:
                report = job.run(sink, Feedback())
    unit = {"cells": "cells", "map": "map units"}[options["units"]]
    title = f"Richness of {name} in a {options['shape']} of radius {options['radius']} {unit}"
    gs.run_command("r.support", map=output, title=title, units="classes", source1=source.name, quiet=True)
    gs.raster_history(output, overwrite=True)
    if report["maximum"] is not None:
        gs.run_command("r.colors", map=output, color="viridis", quiet=True)


if __name__ == "__main__":
    main(*gs.parser())

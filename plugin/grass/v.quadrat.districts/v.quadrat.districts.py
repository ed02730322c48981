#!/usr/bin/env python3
"""v.quadrat.districts: diversity by district, and an example of chaining Quadrat's modules. MIT licence."""

# %module
# % description: Measures the diversity of land cover in each district, as a whole and in a moving window.
# % keyword: vector
# % keyword: zonal statistics
# % keyword: diversity index
# % keyword: land cover
# %end
# %option G_OPT_V_INPUT
# % label: Name of the vector map with the districts
# % description: The areas of each category are one district
# %end
# %option G_OPT_V_FIELD
# % type: integer
# % label: Layer number of the districts
# % description: The output's table is in the same layer
# %end
# %option G_OPT_R_INPUT
# % key: raster
# % description: Name of the raster map with the land cover
# %end
# %option G_OPT_V_OUTPUT
# %end
# %option G_OPT_R_OUTPUT
# % key: shannon
# % required: no
# % description: Name for the output raster map of Shannon's index in the window
# %end
# %option
# % key: radius
# % type: double
# % required: yes
# % description: How far the window reaches from its centre cell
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
# % description: Values of the raster map that count as null too
# %end
# %option G_OPT_M_NPROCS
# %end
# %option G_OPT_MEMORYMB
# %end

from __future__ import annotations

import os
import signal
import sys
from pathlib import Path

import grass.script as gs

# Windows has no SIGHUP.
SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]


def run(module: str, **options: object) -> None:
    """Runs a module, which reports its own errors, and ends the script if it fails. Empty options are left out."""
    if gs.start_command(module, **{key: value for key, value in options.items() if value != ""}).wait():
        # GRASS's own modules do not name a full disk.
        if ".quadrat." not in module:
            from quadrat._native import write_advice

            place = gs.gisenv()
            in_mapset = Path(place["GISDBASE"], place["LOCATION_NAME"], place["MAPSET"], module)
            gs.error(f"{module} failed; {write_advice(in_mapset, '', 'its own message is above')}")
        sys.exit(1)


def checked_name(shannon: str, cover: str) -> str:
    """The name without its mapset. The raster map gets it last, which is too late to refuse it."""
    name, _, mapset = shannon.partition("@")
    here = gs.gisenv()["MAPSET"]
    if mapset not in ("", here) or not gs.legal_name(name):
        gs.fatal(f"<{shannon}> cannot name a raster map in this mapset; choose another shannon=")
    if gs.find_file(cover)["fullname"] == f"{name}@{here}":
        gs.fatal(f"the output <{shannon}> is an input; choose another name")
    return name


def main(options: dict[str, str]) -> None:
    # Imported here, so that --help and the dialog work without the library.
    sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "etc" / "quadrat"))
    from quadrat_grass.scripting import check_output, copy_to_output, temporary_maps

    output = options["output"]
    layer = options["layer"]
    check_output(output, options["input"], layer)
    shannon = options["shannon"] and checked_name(options["shannon"], options["raster"])
    common = {key: options[key] for key in ("ignore", "nprocs", "memory")}
    shape = {key: options[key] for key in ("radius", "shape", "units")}
    # Ctrl-C reaches the running module too. The script waits for that to end, so that it knows what to remove.
    received = []
    for cause in SIGNALS:
        signal.signal(cause, lambda number, _frame: received.append(number))
    with temporary_maps() as (window, zones):
        # 1. Shannon's index in the window around each cell.
        run("r.quadrat.diversity", input=options["raster"], output=window, metric="shannon", **shape, **common)
        if received:
            gs.fatal("cancelled; nothing was written")

        # 2. A copy of the districts, with the metrics of each as a whole.
        run("v.quadrat.zonal", input=options["input"], layer=layer, raster=options["raster"], output=zones, **common)
        # v.rast.stats would leave maps of its own if it were interrupted.
        for cause in SIGNALS:
            signal.signal(cause, signal.SIG_IGN)

        # 3. The mean and the maximum of the window's index in each.
        statistics = {"column_prefix": "window", "method": "average,maximum"}
        run("v.rast.stats", flags="c", map=zones, layer=layer, type="area", raster=window, **statistics, quiet=True)
        run("v.colors", map=zones, layer=layer, use="attr", column="window_average", color="viridis", quiet=True)
        run("r.support", map=window, history=os.environ["CMDLINE"], quiet=True)

        # 4. Only now are the old outputs replaced.
        copy_to_output(zones, layer, output)
        if shannon:
            run("g.rename", raster=(window, shannon), quiet=True)


if __name__ == "__main__":
    main(gs.parser()[0])

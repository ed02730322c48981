"""Prints the table of docs/guide/benchmarks.md. Arguments choose sections; none runs all."""

import sys

from support.paths import DATA

from . import (
    areas,
    coverage,
    diversity,
    everyday,
    experiments,
    landscape,
    locate,
    merging,
    nearby,
    overlay,
    package,
    richness,
    table,
    tin,
    window_hosts,
)

#: Under each title of the table, its sections.
GROUPS = {
    "Richness": {
        "richness": richness.against_copy,
        "default": richness.by_default,
        "metres": richness.in_metres,
        "peers": richness.against_peers,
        "memory": richness.memory,
        "hosts": richness.inside_hosts,
        "kernels": richness.kernels,
        "experiments": experiments.run_all,
    },
    "Diversity": {
        "diversity": diversity.against_copy,
        "disks": diversity.in_large_disks,
        "share": diversity.against_peers,
        "window-hosts": window_hosts.run_all,
    },
    "Landscape metrics": {
        "landscape": landscape.against_landschaft,
        "landscape-scale": landscape.at_scale,
        "pattern": landscape.in_windows,
    },
    "Overlay": {
        "overlay": overlay.against_peers,
        "study-area": everyday.study_area,
        "catchments": everyday.catchments,
        "parcels": everyday.parcels,
        "overlay-scale": overlay.at_scale,
        "overlay-hosts": overlay.inside_hosts,
        "overlay-crs": overlay.across_crss,
        "lines": overlay.of_lines,
        "index": overlay.with_indexes,
    },
    "Dissolve, flatten, clip and join": {"merging": merging.against_peers, "merging-scale": merging.at_scale},
    "Areas": {"areas": areas.against_peers},
    "Point location": {"locate": locate.against_peers},
    "Python and Dask": {"python": package.against_peers},
    "Range searching": {
        "nearby": nearby.against_scipy,
        "nearby-qgis": nearby.inside_qgis,
        "structures": nearby.structures,
    },
    "Live indexes": {"live": nearby.live},
    "Coverage": {"coverage": coverage.run_all},
    "Surfaces": {"tin": tin.against_shapely, "tin-scale": tin.at_scale},
}
NAMES = [name for sections in GROUPS.values() for name in sections]

if not DATA.is_dir():
    sys.exit(
        f"The benchmarks need the real data in {DATA}; set QUADRAT_DATA to its folder (see docs/guide/benchmarks.md)."
    )
if unknown := set(sys.argv[1:]) - set(NAMES):
    sys.exit(f"There is no section {', '.join(unknown)}; choose from {', '.join(NAMES)}.")
table.header()
for title, sections in GROUPS.items():
    if chosen := [section for name, section in sections.items() if name in (sys.argv[1:] or NAMES)]:
        table.row(f"**{title}**")
    for section in chosen:
        section()

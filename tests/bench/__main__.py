"""Prints the tables of docs/benchmarks.md. Arguments choose sections; none runs all."""

import sys

from support.paths import DATA

from . import areas, coverage, diversity, experiments, locate, nearby, overlay, package, richness, tin

SECTIONS = {
    "richness": richness.against_copy,
    "peers": richness.against_peers,
    "memory": richness.memory,
    "hosts": richness.inside_hosts,
    "kernels": richness.kernels,
    "experiments": experiments.run_all,
    "diversity": diversity.against_copy,
    "overlay": overlay.against_peers,
    "overlay-scale": overlay.at_scale,
    "overlay-hosts": overlay.inside_hosts,
    "lines": overlay.of_lines,
    "index": overlay.with_indexes,
    "areas": areas.against_peers,
    "locate": locate.against_peers,
    "python": package.against_peers,
    "nearby": nearby.against_scipy,
    "structures": nearby.structures,
    "coverage": coverage.run_all,
    "tin": tin.against_shapely,
    "tin-scale": tin.at_scale,
    "live": nearby.live,
}

if not DATA.is_dir():
    sys.exit(f"The benchmarks need the real data in {DATA}; set QUADRAT_DATA to its folder (see docs/benchmarks.md).")
if unknown := set(sys.argv[1:]) - set(SECTIONS):
    sys.exit(f"There is no section {', '.join(unknown)}; choose from {', '.join(SECTIONS)}.")
for name in sys.argv[1:] or SECTIONS:
    print(f"\n## {name}\n", flush=True)
    SECTIONS[name]()

#!/usr/bin/env python3
"""v.quadrat.zonal: measures the mix of classes in each zone through libquadrat. MIT licence."""

# %module
# % description: Copies zones, and adds the diversity and the shares of the classes in each.
# % keyword: vector
# % keyword: zonal statistics
# % keyword: diversity index
# % keyword: land cover
# % keyword: parallel
# %end
# %option G_OPT_V_INPUT
# % label: Name of the vector map with the zones
# % description: The areas of each category are one zone
# %end
# %option G_OPT_V_FIELD
# % label: Layer number or name of the zones
# %end
# %option G_OPT_R_INPUT
# % key: raster
# % required: no
# % description: Name of the raster map with the classes
# %end
# %option G_OPT_V_INPUT
# % key: cover
# % required: no
# % label: Name of the vector map with the classes, in place of raster
# % description: Its areas are used; other features are ignored
# %end
# %option G_OPT_V_FIELD
# % key: cover_layer
# % label: Layer number or name of the cover
# %end
# %option G_OPT_DB_COLUMN
# % key: cover_column
# % description: Column with the classes of the cover; without it, each category is a class
# %end
# %option G_OPT_V_OUTPUT
# %end
# %option
# % key: metric
# % type: string
# % multiple: yes
# % options: shannon,simpson,modified-simpson,shannon-evenness,simpson-evenness,richness,relative-richness,richness-density,majority,majority-share,share
# % description: The metrics to add; by default those from shannon to majority-share, and share if classes are given
# %end
# %option
# % key: classes
# % type: string
# % multiple: yes
# % description: The classes that the metric 'share' adds up
# %end
# %option
# % key: max_classes
# % type: integer
# % description: What relative-richness is a percentage of; by default the number of classes in all zones
# %end
# %option
# % key: ignore
# % type: double
# % multiple: yes
# % description: Values of the raster map that count as null too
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
# % key: s
# % description: Leave out the column for each class's share
# %end
# %rules
# % required: raster,cover
# % excludes: raster,cover,cover_column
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
    from quadrat._native import A, B, TableJob
    from quadrat_grass.layers import raster_or_vector
    from quadrat_grass.projection import projections
    from quadrat_grass.session import (
        Feedback,
        area_unit,
        class_options,
        describe_bins,
        ellipsoid,
        host,
        message,
        metres_per_unit,
        number,
        reporting_errors,
    )
    from quadrat_grass.vector.output_map import OutputMap
    from quadrat_grass.vector.source import InputMap
    from quadrat_grass.zones import Zones

    with (
        reporting_errors(),
        InputMap(options["input"], options["layer"]) as source,
        raster_or_vector(options["raster"], options["cover"], options["cover_layer"], options["cover_column"]) as cover,
        OutputMap(
            options["output"], [source, *cover.vector_maps], f"{cover.name} in {source.name}", source.is_3d
        ) as output,
    ):
        settings = {
            "metrics": options["metric"],
            "classes": options["classes"],
            "max_classes": number(options, "max_classes", int),
            "no_shares": flags["s"],
            **class_options(options),
            "invalid": options["invalid"],
            "ellipsoid": ellipsoid(),
            "metres_per_unit": metres_per_unit(),
        }
        with TableJob("zonal", settings, host(options, a=source.name, b=cover.name), (None, cover.raster)) as job:
            zones = Zones(source)
            zones.push(job, A)
            cover.push(job, B)
            job.align(projections())
            zones.add(job.records(Feedback("Measuring")))
            describe_bins(job.report())
        zones.write(output)
        message(f"Areas are in {area_unit()}")


if __name__ == "__main__":
    main(*gs.parser())

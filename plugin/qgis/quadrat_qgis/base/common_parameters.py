"""The parameters that several algorithms declare alike."""

from __future__ import annotations

from dataclasses import replace

from ..binding import choices
from .parameters import (
    LINES,
    POLYGONS,
    Band,
    Choice,
    Choices,
    Field,
    Fields,
    File,
    Flag,
    Layer,
    Number,
    Parameter,
    Raster,
    Text,
)

INDEX_FILES = "Quadrat index (*.qdx)"

RESOURCES = (
    Number("THREADS", "Threads", "Worker threads; 0 uses every processor.", advanced=True, default=0, is_integer=True),
    Number(
        "MEMORY",
        "Memory (MB)",
        "The most memory to use. The result does not depend on it.",
        advanced=True,
        default=512,
        minimum=1,
        is_integer=True,
    ),
)
CREATION_OPTIONS = Text(
    "CREATION_OPTIONS",
    "Creation options",
    "GDAL's options for the output, such as COMPRESS=ZSTD|ZSTD_LEVEL=1. LAYOUT=COG makes a .tif cloud-optimised.",
    advanced=True,
)
IGNORE = Text("IGNORE", "Classes to ignore", "Further values to treat as nodata, such as 11,12.")
#: How a raster's values become classes, besides those that are ignored.
CLASS_OPTIONS = (
    Text(
        "NODATA",
        "Nodata value",
        "Replaces the band's own nodata value; 'none' makes every value a class.",
        advanced=True,
    ),
    Number(
        "BINS",
        "Number of bins",
        "Makes classes from equal intervals between the lowest and highest value.",
        advanced=True,
        minimum=1,
        is_integer=True,
    ),
    Number("BIN_WIDTH", "Bin width", "Makes classes from intervals of this width, counted from zero.", advanced=True),
)
NEIGHBOURS = Choice(
    "NEIGHBOURS",
    "Neighbours",
    "Which cells of one class are joined into a patch.",
    choices={8: "8: by sides and corners", 4: "4: by sides only"},
)
GRID_SIZE = Number(
    "GRID_SIZE", "Grid size", "Snaps every vertex to a grid of this size, in the input layer's units.", advanced=True
)
SLIVER_AREA = Number(
    "SLIVER_AREA",
    "Sliver area",
    "Gives each smaller polygon to the neighbour with which it shares the longest border. In square layer units, or "
    "square metres if those are degrees.",
    advanced=True,
)
DATE_ORDER = Choice(
    "DATE_ORDER",
    "Date order",
    "Whether the day or the month comes first in text such as 1/2/2020.",
    advanced=True,
    choices={None: "Not given", **choices.DATE_ORDERS},
)
POLYGON_OR_LINE_INPUT = Layer(
    "INPUT", "Input layer", "Polygons or lines. Their CRS is that of the result.", kinds=(POLYGONS, LINES)
)
OVERLAY = Layer("OVERLAY", "Overlay layer", "The polygons to lay over them.")
INVALID = Choice(
    "INVALID",
    "Invalid polygons",
    "What to do with invalid polygons. Processing's own setting for them is not used.",
    advanced=True,
    choices=choices.INVALID_POLICIES,
)
#: For polygons that are optional, or a model that was stored before they were offered would be invalid.
OPTIONAL_INVALID = replace(INVALID, optional=True)


def class_raster(
    name: str, label: str, band: str, band_label: str = "Band", optional: bool = False
) -> tuple[Parameter, ...]:
    return (
        Raster(name, label, "A raster whose values are classes.", band=band, optional=optional),
        Band(band, band_label, "The band to read.", of=name),
    )


def own_class_options(raster: str, label: str) -> tuple[Parameter, ...]:
    """The options on classes for one of two rasters alone."""
    return tuple(
        replace(option, name=f"{raster}_{option.name}", label=f"{label}: {option.label.lower()}", advanced=True)
        for option in (IGNORE, *CLASS_OPTIONS)
    )


def class_field(layer: Layer, optional: bool = True) -> Field:
    tooltip = "Features with the same value are one class."
    if optional:
        tooltip += " Without a field, each feature is its own."
    return Field(f"{layer.name}_FIELD", f"{layer.name.title()} class field", tooltip, of=layer.name, optional=optional)


def kept_fields(layer: Layer, label: str | None = None) -> Fields:
    label = label or f"{layer.name.title()} fields to keep"
    return Fields(f"{layer.name}_FIELDS", label, "The fields to copy to the result; none means all.", of=layer.name)


def fields_prefix(layer: Layer) -> Text:
    tooltip = f"Text to put before the name of each field of the {layer.name.lower()} layer."
    return Text(f"{layer.name}_FIELDS_PREFIX", f"{layer.name.title()} fields prefix", tooltip, advanced=True)


def joining(layer: Layer, discard: str, unmatched: str) -> tuple[Parameter, ...]:
    """Which fields of a layer are added. `discard` labels the choice to leave out the features that are `unmatched`."""
    return (
        kept_fields(layer, "Fields to add"),
        Flag(
            "DISCARD_NONMATCHING", discard, f"Leaves out the {unmatched}. Otherwise they get NULL in the added fields."
        ),
        Text("PREFIX", "Added fields prefix", "Text to put before the name of each added field."),
    )


def polygon_options(*indexed: Layer) -> tuple[Parameter, ...]:
    """What to do with invalid polygons, an index for each of these layers, and the resources."""
    tooltip = "A file that 'Build index' made from this layer."
    indexes = (
        File(f"{layer.name}_INDEX", f"Index of the {layer.label.lower()}", tooltip, advanced=True, kinds=INDEX_FILES)
        for layer in indexed
    )
    return INVALID, *indexes, *RESOURCES


def metrics(
    tooltip: str, default: tuple[str, ...], all_classes: str, of_windows: bool = False
) -> tuple[Parameter, ...]:
    """The choice of metrics, and what some of them need. `all_classes` says what relative richness is relative to."""
    chosen = "The classes whose summed share is wanted, such as 41,42,43."
    if of_windows:
        chosen += " Edge density is then of their edge, and 'Share of each class' of them alone."
    return (
        Choices(
            "METRICS",
            "Metrics",
            tooltip,
            choices=choices.WINDOW_METRICS if of_windows else choices.METRICS,
            default=default,
        ),
        Text("CLASSES", "Chosen classes", chosen),
        Number(
            "MAX_CLASSES",
            "Possible classes",
            f"The number of possible classes, for relative richness; by default {all_classes}.",
            advanced=True,
            minimum=1,
            is_integer=True,
        ),
    )

"""For a script that chains modules on a vector map with a temporary name, and then makes that its output.

g.rename would remove the old output before it copies the table, which fails on a full disk.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

import grass.script as gs
from grass.lib import gis, vector

from .session import on_fatal_error, reporting_errors
from .vector.destination import Destination
from .vector.output_map import OutputMap
from .vector.source import InputMap, text
from .vector.tables import Workspace


def check_output(output: str, source: str, layer: str) -> None:
    """Ends the script now if a map that is made from `source` could not be named `output` later."""
    with reporting_errors(), InputMap(source, layer) as opened:
        Destination(output, [opened])


def copy_to_output(finished: str, layer: str, output: str) -> None:
    """Copies a map with its table, history and colours. Any old output stays until the copy is whole."""
    with reporting_errors(), InputMap(finished, layer) as source:
        title = text(vector.Vect_get_map_name(source.handle))
        workspace = Workspace(source)
        (table,) = workspace.tables
        with OutputMap(output, [source], title, source.is_3d) as copy:
            copy.write_copy(source)
            copy.take_history_and_colours(source)
            rows = ((category, category) for category in table.categories())
            copy.commit(workspace, table.key.name, table.attributes, rows)


@contextmanager
def temporary_maps() -> Iterator[tuple[str, str]]:
    """Gives a name for a raster map and one for a vector map, and removes those maps in the end."""
    raster_name = gs.append_uuid("quadrat")
    vector_name = gs.append_uuid("quadrat")

    def remove() -> None:
        if gs.find_file(raster_name, element="cell", mapset=".")["name"]:
            gs.run_command("g.remove", flags="f", type="raster", name=raster_name, quiet=True)
        # g.remove would begin with the table, and give up if the disk is too full to drop that.
        if text(gis.G_find_vector2(vector_name, gis.G_mapset())):
            Destination(vector_name, []).remove_old()

    remove_handler = on_fatal_error(remove)
    try:
        yield raster_name, vector_name
    finally:
        remove_handler()
        remove()

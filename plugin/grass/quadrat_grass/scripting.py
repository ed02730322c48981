"""For a script that chains modules on a vector map with a temporary name, and then makes that its output.

g.rename would remove the old output before it copies the table, which fails on a full disk.
"""

from __future__ import annotations

from grass.lib import vector

from .destination import Destination
from .output_map import OutputMap
from .session import reporting_errors
from .tables import Workspace
from .vectors import InputMap, text


def check_output(output: str, source: str, layer: str) -> None:
    """Ends the script now if a map that is made from `source` could not be named `output` later."""
    with reporting_errors(), InputMap(source, layer) as opened:
        Destination(output, [opened])


def copy_to_output(finished: str, layer: str, output: str) -> None:
    """Copies a map with its table, history and colours. Any old output stays until the copy is whole."""
    with reporting_errors(), InputMap(finished, layer) as source:
        title, workspace = text(vector.Vect_get_map_name(source.handle)), Workspace(source)
        (table,) = workspace.tables
        with OutputMap(output, [source], title, source.is_3d) as copy:
            copy.write_copy(source)
            copy.take_history_and_colours(source)
            rows = ((category, category) for category in table.categories())
            copy.commit(workspace, table.key.name, table.attributes, rows)

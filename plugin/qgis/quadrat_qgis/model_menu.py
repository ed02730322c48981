"""The toolbox's menu entry that opens a shipped model in the designer. QGIS has one only for the user's own."""

from collections.abc import Iterator
from contextlib import contextmanager

from processing.gui.ContextAction import ContextAction
from processing.gui.ProviderActions import ProviderContextMenuActions
from processing.modeler.ModelerDialog import ModelerDialog
from qgis.core import QgsApplication

from .model import Model


class EditCopy(ContextAction):
    def __init__(self) -> None:
        super().__init__()
        self.name = "Edit a Copy of the Model…"

    def isEnabled(self) -> bool:
        return isinstance(self.itemData, Model)

    def execute(self) -> None:
        designer = ModelerDialog.create(self.itemData.editable())
        if saved := QgsApplication.processingRegistry().providerById("model"):
            designer.update_model.connect(saved.refreshAlgorithms)
        designer.show()


@contextmanager
def edit_action() -> Iterator[None]:
    actions = [EditCopy()]
    ProviderContextMenuActions.registerProviderContextMenuActions(actions)
    yield
    ProviderContextMenuActions.deregisterProviderContextMenuActions(actions)

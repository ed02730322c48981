"""The toolbox's menu entry that opens a shipped model in the designer. QGIS has one only for the user's own."""

from collections.abc import Iterator
from contextlib import contextmanager

from processing.gui.ContextAction import ContextAction
from processing.gui.ProviderActions import ProviderContextMenuActions
from processing.modeler.ModelerDialog import ModelerDialog
from qgis.core import QgsApplication

from .compat import model_saved_signal
from .model import Model


class EditCopy(ContextAction):
    def __init__(self) -> None:
        super().__init__()
        self.name = "Edit a Copy of the Model…"

    def isEnabled(self) -> bool:
        return isinstance(self.itemData, Model)

    def execute(self) -> None:
        designer = ModelerDialog.create(self.itemData.editable())
        saved_models = QgsApplication.processingRegistry().providerById("model")
        if saved_models and (on_save := model_saved_signal(designer)):
            on_save.connect(saved_models.refreshAlgorithms)
        designer.show()


@contextmanager
def edit_action() -> Iterator[None]:
    actions = [EditCopy()]
    ProviderContextMenuActions.registerProviderContextMenuActions(actions)
    yield
    ProviderContextMenuActions.deregisterProviderContextMenuActions(actions)

"""Runs inside the QGIS desktop (`qgis --code`): fills in the dialog and the batch table, and presses Run.

QUADRAT_DESKTOP_JOB names the inputs and the folder for the results, seen.json and the picture dialog.png.
With an "overlay" among the inputs it runs the overlays, with "zones" the models, with "points" the searches, and
otherwise richness. Each model is also opened in the designer, and gets a picture.
"""

import json
import os
import time
import traceback
from pathlib import Path

import processing
import qgis.utils
from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog
from processing.gui.ProviderActions import ProviderContextMenuActions
from processing.modeler.ModelerDialog import ModelerDialog
from qgis.core import (
    QgsApplication,
    QgsCategorizedSymbolRenderer,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
    QgsRendererCategory,
    QgsSymbol,
)
from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtGui import QImage, QPainter
from qgis.PyQt.QtWidgets import QTabWidget, QTextEdit

JOB = json.loads(os.environ["QUADRAT_DESKTOP_JOB"])
FOLDER = Path(JOB["folder"])
iface = qgis.utils.iface
inputs = []


def wait(until, seconds=20):
    deadline = time.monotonic() + seconds
    while not until() and time.monotonic() < deadline:
        QgsApplication.processEvents()
        time.sleep(0.01)


def results():
    layers = QgsProject.instance().mapLayers().values()
    files = {Path(layer.source()).stem if layer.providerType() != "memory" else layer.name(): layer for layer in layers}
    return {name: layer for name, layer in files.items() if layer not in inputs}


def legend(layer):
    if hasattr(layer, "legendSymbologyItems"):
        return [label for label, _ in layer.legendSymbologyItems()]
    return [item.label() or item.symbol().color().name() for item in layer.renderer().legendSymbolItems()]


def use_dialog(algorithm, parameters, destination, outputs=("OUTPUT",)):
    window = iface.mainWindow()
    window.setGeometry(0, 0, 1500, 900)
    layer, before = next(iter(parameters.values())), len(results())
    output = QgsProcessingOutputLayerDefinition(str(destination), QgsProject.instance())
    dialog = processing.createAlgorithmDialog(algorithm, parameters | dict.fromkeys(outputs, output))
    dialog.setGeometry(770, 170, 720, 660)
    dialog.show()
    dialog.runButton().click()
    wait(lambda: len(results()) > before)
    assert len(results()) > before, dialog.findChild(QTextEdit, "txtLog").toPlainText()
    dialog.findChild(QTabWidget).setCurrentIndex(0)
    for node in QgsProject.instance().layerTreeRoot().findLayers():
        node.setExpanded(node.layer() != layer)
    extent = layer.extent()
    extent.setXMaximum(extent.xMinimum() + 2.5 * extent.width())
    iface.mapCanvas().setExtent(extent)
    iface.mapCanvas().refresh()
    iface.messageBar().clearWidgets()
    wait(lambda: False, 2)
    QgsApplication.primaryScreen().grabWindow(0).save(str(FOLDER / "dialog.png"))
    dialog.close()


def use_batch_mode():
    dialog = BatchAlgorithmDialog(QgsApplication.processingRegistry().createAlgorithmById("quadrat:richness"))
    dialog.show()
    table = dialog.mainWidget()
    table.addRow()
    table.checkLoadLayersOnCompletion.setChecked(True)
    for row, radius in enumerate((1, 20)):
        context = processing.tools.dataobjects.createContext()
        for name, value in (("INPUT", JOB["batch"]), ("RADIUS", radius)):
            table.wrappers[row][table.parameter_to_column[name]].setParameterValue(value, context)
        table.tblParameters.cellWidget(row + 1, table.parameter_to_column["OUTPUT"]).setValue(
            str(FOLDER / f"batch{radius}.tif")
        )
    dialog.runButton().click()
    wait(lambda: len(results()) == 3)


def use_richness():
    inputs.append(iface.addRasterLayer(JOB["input"], Path(JOB["input"]).stem))
    use_dialog("quadrat:richness", {"INPUT": inputs[0], "RADIUS": JOB["radius"], "SHAPE": 1}, FOLDER / "dialog.tif")
    use_batch_mode()


def use_overlay():
    inputs.extend(iface.addVectorLayer(JOB[key], "", "ogr") for key in ("input", "overlay"))
    uses = sorted(inputs[0].uniqueValues(inputs[0].fields().indexOf("use")))
    categories = [QgsRendererCategory(use, QgsSymbol.defaultSymbol(inputs[0].geometryType()), use) for use in uses]
    inputs[0].setRenderer(QgsCategorizedSymbolRenderer("use", categories))
    parameters = dict(zip(("INPUT", "OVERLAY"), inputs))
    use_dialog("quadrat:union", parameters, "TEMPORARY_OUTPUT")
    use_dialog("quadrat:intersection", parameters, FOLDER / "dialog.gpkg")


def use_searches():
    inputs.append(iface.addVectorLayer(JOB["points"], "", "ogr"))
    common = {"POINTS": inputs[0], "CLASS_FIELD": "sp", "RADIUS": 1.5}
    use_dialog("quadrat:nearbyraster", common | {"CELL_SIZE": 0.5, "RADIUS": 1}, FOLDER / "cells.tif")
    use_dialog("quadrat:nearby", common | {"SITES": inputs[0]}, "TEMPORARY_OUTPUT")


def use_designer(model):
    """The title of the model that the toolbox's menu opens."""
    (action,) = (action for action in ProviderContextMenuActions.actions if "Copy" in (action.name or ""))
    action.setData(model, None)
    assert action.isEnabled()
    action.execute()
    designer = ModelerDialog.dlgs[-1]
    designer.setGeometry(0, 0, 1500, 900)
    wait(lambda: False, 0.3)
    scene = designer.view().scene()
    area = scene.itemsBoundingRect().adjusted(-10, -10, 10, 10)
    picture = QImage(area.size().toSize(), QImage.Format_RGB32)
    picture.fill(Qt.white)
    with QPainter(picture) as painter:
        painter.setRenderHint(QPainter.Antialiasing)
        scene.render(painter, source=area)
    picture.save(str(FOLDER / f"{model.name()}.png"))
    assert (designer.model().validate(), designer.model().sourceFilePath()) == ((True, []), "")
    return designer.model().displayName()


def use_models():
    inputs.extend([iface.addRasterLayer(JOB["cover"], "cover"), iface.addVectorLayer(JOB["zones"], "", "ogr")])
    cover, zones = inputs
    common, temporary = {"NAME_FIELD": "name_1", "COVER": cover}, "TEMPORARY_OUTPUT"
    habitat = {"PROTECTED": zones, "CLASSES": "1,2", "DISTANCE": 200} | common
    use_dialog("quadrat:habitatnearprotectedareas", habitat, temporary, ["each:Surroundings", "all:Totals"])
    use_dialog("quadrat:diversitybydistrict", {"DISTRICTS": zones} | common, temporary, ["zonal:Diversity"])
    use_dialog("quadrat:zonal", {"INPUT": zones, "COVER": cover}, temporary)
    dates = {"DISTRICTS": zones, "NAME_FIELD": "name_1", "BEFORE": cover, "AFTER": cover}
    use_dialog("quadrat:fragmentationbydistrict", dates, temporary, ["result:Fragmentation"])
    use_dialog("quadrat:landscapezones", {"INPUT": cover, "ZONES": zones}, temporary)
    algorithms = QgsApplication.processingRegistry().providerById("quadrat").algorithms()
    return [use_designer(algorithm) for algorithm in algorithms if algorithm.group() == "Models"]


def main():
    try:
        qgis.utils.loadPlugin("quadrat_qgis")
        qgis.utils.startPlugin("quadrat_qgis")
        uses = {"zones": use_models, "overlay": use_overlay, "points": use_searches}
        designed = next((use for key, use in uses.items() if key in JOB), use_richness)()
        seen = {name: [layer.renderer().type(), legend(layer)] for name, layer in results().items()}
        qgis.utils.unloadPlugin("quadrat_qgis")
        seen["designed"] = designed
        seen["unloaded"] = QgsApplication.processingRegistry().providerById("quadrat") is None
        (FOLDER / "seen.json").write_text(json.dumps(seen))
    except BaseException:
        os.write(2, traceback.format_exc().encode())
        os._exit(1)
    os._exit(0)


QTimer.singleShot(0, main)

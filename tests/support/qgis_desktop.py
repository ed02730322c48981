"""Runs inside the QGIS desktop (`qgis --code`): fills in the dialog and the batch table, and presses Run.

QUADRAT_DESKTOP_JOB names the inputs and the folder for the results, seen.json and the picture dialog.png.
"""

import json
import os
import time
import traceback
from pathlib import Path

import processing
import qgis.utils
from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog
from qgis.core import QgsApplication, QgsProcessingOutputLayerDefinition, QgsProject
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtWidgets import QTabWidget

JOB = json.loads(os.environ["QUADRAT_DESKTOP_JOB"])
FOLDER = Path(JOB["folder"])
iface = qgis.utils.iface


def wait(until, seconds=20):
    deadline = time.monotonic() + seconds
    while not until() and time.monotonic() < deadline:
        QgsApplication.processEvents()
        time.sleep(0.01)


def results():
    layers = QgsProject.instance().mapLayers().values()
    return {Path(layer.source()).stem: layer for layer in layers if layer.source() != JOB["input"]}


def use_dialog():
    window = iface.mainWindow()
    window.setGeometry(0, 0, 1500, 900)
    layer = iface.addRasterLayer(JOB["input"], Path(JOB["input"]).stem)
    output = QgsProcessingOutputLayerDefinition(str(FOLDER / "dialog.tif"), QgsProject.instance())
    parameters = {"INPUT": layer, "RADIUS": JOB["radius"], "SHAPE": 1, "OUTPUT": output}
    dialog = processing.createAlgorithmDialog("quadrat:richness", parameters)
    dialog.setGeometry(770, 170, 720, 660)
    dialog.show()
    dialog.runButton().click()
    wait(results)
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


def main():
    try:
        qgis.utils.loadPlugin("quadrat_qgis")
        qgis.utils.startPlugin("quadrat_qgis")
        use_dialog()
        use_batch_mode()
        seen = {
            name: [layer.renderer().type(), [label for label, _ in layer.legendSymbologyItems()]]
            for name, layer in results().items()
        }
        qgis.utils.unloadPlugin("quadrat_qgis")
        seen["unloaded"] = QgsApplication.processingRegistry().providerById("quadrat") is None
        (FOLDER / "seen.json").write_text(json.dumps(seen))
    except BaseException:
        os.write(2, traceback.format_exc().encode())
        os._exit(1)
    os._exit(0)


QTimer.singleShot(0, main)

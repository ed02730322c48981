"""What differs between QGIS 3.22 and 4.x."""

from pathlib import Path
from typing import Any

import qgis.core
from qgis.core import Qgis, QgsProcessingAlgorithm, QgsProcessingFeatureSourceDefinition, QgsRasterFileWriter
from qgis.PyQt.QtCore import QMetaType, QVariant

_Type = QMetaType.Type if Qgis.QGIS_VERSION_INT >= 33800 else QVariant.Type
INT = _Type.Int
LONG = _Type.LongLong
REAL = _Type.Double
_HAS_QT_NAMES = hasattr(_Type, "QString")
TEXT = _Type.QString if _HAS_QT_NAMES else _Type.String
TIME = _Type.QTime if _HAS_QT_NAMES else _Type.Time
DATE_TIME = _Type.QDateTime if _HAS_QT_NAMES else _Type.DateTime
BINARY = _Type.QByteArray if _HAS_QT_NAMES else _Type.ByteArray
MAP = _Type.QVariantMap if _HAS_QT_NAMES else _Type.Map
LISTS = (_Type.QVariantList, _Type.QStringList) if _HAS_QT_NAMES else (_Type.List, _Type.StringList)

_Presence: Any = Qgis if hasattr(Qgis, "SpatialIndexPresence") else qgis.core.QgsFeatureSource
HAS_INDEX = getattr(_Presence.SpatialIndexPresence, "Present" if _Presence is Qgis else "SpatialIndexPresent")

#: The types of an attribute that has no value. Qt 5 gives NULL, a QVariant; Qt 6 gives None. Both take None.
NULL_TYPES: tuple[Any, ...] = (type(None), QVariant)
if hasattr(qgis.core, "QgsUnsetAttributeValue"):
    NULL_TYPES += (qgis.core.QgsUnsetAttributeValue,)

parameter_as_names = (
    getattr(QgsProcessingAlgorithm, "parameterAsStrings", None) or QgsProcessingAlgorithm.parameterAsFields
)


def filter_expression(definition: QgsProcessingFeatureSourceDefinition) -> str:
    return getattr(definition, "filterExpression", "")


def raster_driver(algorithm: QgsProcessingAlgorithm, parameters: dict[str, Any], key: str, context: Any) -> str:
    """The format of a raster output. QGIS 4 lets the user choose COG, which has the extension of GeoTIFF."""
    if chosen := getattr(algorithm, "parameterAsOutputRasterFormat", None):
        return str(chosen(parameters, key, context))
    extension = Path(algorithm.parameterAsOutputLayer(parameters, key, context)).suffix
    driver = str(QgsRasterFileWriter.driverForExtension(extension))
    return "GTiff" if driver == "COG" else driver


def model_saved_signal(designer: Any) -> Any:
    """That of the model designer, if it has one. QGIS 4.4 renamed it."""
    return getattr(designer, "modelUpdated", None) or getattr(designer, "update_model", None)

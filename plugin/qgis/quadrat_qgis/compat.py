"""What differs between QGIS 3.22 and 4.x."""

from typing import Any

import qgis.core
from qgis.core import Qgis, QgsProcessingAlgorithm, QgsProcessingFeatureSourceDefinition
from qgis.PyQt.QtCore import QMetaType, QVariant

_Type = QMetaType.Type if Qgis.QGIS_VERSION_INT >= 33800 else QVariant.Type
INT, LONG, REAL = _Type.Int, _Type.LongLong, _Type.Double
TEXT = _Type.QString if hasattr(_Type, "QString") else _Type.String

#: The types of an attribute that has no value. Qt 5 gives NULL, a QVariant; Qt 6 gives None. Both take None.
NULL_TYPES: tuple[Any, ...] = (type(None), QVariant)
if hasattr(qgis.core, "QgsUnsetAttributeValue"):
    NULL_TYPES += (qgis.core.QgsUnsetAttributeValue,)

parameter_as_names = (
    getattr(QgsProcessingAlgorithm, "parameterAsStrings", None) or QgsProcessingAlgorithm.parameterAsFields
)


def filter_expression(definition: QgsProcessingFeatureSourceDefinition) -> str:
    return getattr(definition, "filterExpression", "")

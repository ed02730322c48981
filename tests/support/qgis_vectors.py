"""Vector layers and runs in the QGIS of the `processing` fixture."""

import numpy as np
import pytest
import shapely
from qgis.core import (
    NULL,
    QgsFeature,
    QgsGeometry,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProject,
    QgsVectorLayer,
)

from .hosts import snapshot
from .qgis_app import Recorder


def mosaic(seed, count=30, side=100):
    """Irregular cells that fill a square."""
    square = shapely.box(0, 0, side, side)
    sites = shapely.multipoints(np.random.default_rng(seed).uniform(0, side, (count, 2)))
    return list(shapely.intersection(shapely.get_parts(shapely.voronoi_polygons(sites, extend_to=square)), square))


def squares(side):
    """Each overlaps its neighbours."""
    return [shapely.box(x, y, x + 1.5, y + 1.5) for x in range(side) for y in range(side)]


def feature(geometry, *values):
    made = QgsFeature()
    if geometry is not None:
        made.setGeometry(QgsGeometry.fromWkt(str(geometry)))
    made.setAttributes(list(values))
    return made


def scratch(geometries, name="scratch", kind="Polygon", crs="EPSG:32633", **columns):
    """A memory layer. Each column is (type, values)."""
    fields = "".join(f"&field={column}:{field_type}" for column, (field_type, _) in columns.items())
    layer = QgsVectorLayer(f"{kind}?crs={crs}{fields}", name, "memory")
    table = zip(geometries, *(values for _, values in columns.values()))
    assert layer.dataProvider().addFeatures([feature(*row) for row in table])[0]
    return layer


def choice(layer, *arguments, **settings):
    """A layer with what its parameter's check box and options can add. It must be in the project."""
    QgsProject.instance().addMapLayer(layer)
    return QgsProcessingFeatureSourceDefinition(layer.id(), *arguments, **settings)


def run(algorithm, first, second=None, feedback=None, context=None, **parameters):
    """The results. An algorithm without a provider's name is Quadrat's."""
    import processing

    given = {"INPUT": first, "OVERLAY": second, "JOIN": second, "OUTPUT": "TEMPORARY_OUTPUT"} | parameters
    given = {name: str(value) if hasattr(value, "__fspath__") else value for name, value in given.items()}
    name = algorithm if ":" in algorithm else f"quadrat:{algorithm}"
    return processing.run(name, given, feedback=feedback or Recorder(), context=context)


def output(*arguments, **parameters):
    result = run(*arguments, **parameters)["OUTPUT"]
    return QgsVectorLayer(result) if isinstance(result, str) else result


def refusal(folder, *arguments, **parameters):
    """The message of a run that fails and leaves the folder as it was."""

    def files():
        # QGIS opens and closes a GeoPackage's journal whenever it likes.
        return {path: data for path, data in snapshot(folder).items() if not path.name.endswith(("-wal", "-shm"))}

    before = files()
    with pytest.raises(QgsProcessingException) as caught:
        run(*arguments, **parameters)
    assert files() == before
    assert "Traceback" not in str(caught.value)
    return str(caught.value)


def rows(layer):
    return [tuple(None if value == NULL else value for value in row.attributes()) for row in layer.getFeatures()]


def shapes(layer):
    return [shapely.from_wkb(bytes(row.geometry().asWkb()) or None) for row in layer.getFeatures()]


def pieces(*arguments, **parameters):
    """The attributes and area of each piece."""
    layer = output(*arguments, **parameters)
    return [(*row, shape.area) for row, shape in zip(rows(layer), shapes(layer))]

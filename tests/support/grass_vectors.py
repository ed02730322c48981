"""Vector maps put into GRASS and read back by GRASS's own modules."""

import csv
import io
import sqlite3
from collections import defaultdict
from contextlib import closing

import numpy as np
import shapely

from . import vectors
from .hosts import snapshot


def said(done):
    """What a module printed, without GRASS's line breaks."""
    assert "Traceback" not in done.stderr, done.stderr
    return " ".join(done.stderr.split())


def voronoi(seed, count, box=(0, 0, 100, 100)):
    """Cells that tile a box."""
    sites = np.random.default_rng(seed).uniform(box[:2], box[2:], (count, 2))
    frame = shapely.box(*box)
    cells = shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(sites), extend_to=frame))
    borders = shapely.union_all([*shapely.boundary(cells), frame.boundary])
    return [
        face for face in shapely.get_parts(shapely.polygonize([borders])) if frame.contains(face.point_on_surface())
    ]


def draw(grass, name, boundaries=(), centroids=(), points=(), height=None, paths=()):
    """A map without a table. Centroids and points are (x, y, {layer: categories}), and paths (line, {layer: ...})."""
    z = "" if height is None else f" {height}"
    features = [("B", boundary.coords, {}) for boundary in boundaries]
    features += [("L", line.coords, layers) for line, layers in paths]
    features += [(kind, [(x, y)], layers) for kind, own in (("C", centroids), ("P", points)) for x, y, layers in own]
    lines = []
    for kind, vertices, layers in features:
        cats = [f" {layer} {cat}" for layer, own in layers.items() for cat in own]
        lines += [f"{kind} {len(vertices)} {len(cats)}", *(f" {x!r} {y!r}{z}" for x, y in vertices), *cats]
    flags = ["-n", "--overwrite", *["-z"] * bool(z)]
    text = "".join(f"{line}\n" for line in lines)
    grass("v.in.ascii", *flags, input="-", format="standard", output=name, settings={"input": text})


def load(grass, name, polygons):
    """Polygons that do not overlap, vertex for vertex, with categories from 1."""
    borders = shapely.get_parts(shapely.line_merge(shapely.union_all(shapely.boundary(polygons))))
    parts = [(cat, part) for cat, polygon in enumerate(polygons, 1) for part in shapely.get_parts(polygon)]
    draw(grass, name, borders, [(*part.point_on_surface().coords[0], {1: [cat]}) for cat, part in parts])


def database(grass):
    (grass.mapset / "sqlite").mkdir(exist_ok=True)
    connection = sqlite3.connect(grass.mapset / "sqlite/sqlite.db", isolation_level=None)
    connection.text_factory = lambda data: data.decode(errors="surrogateescape")
    return closing(connection)


def add_table(grass, name, columns, rows, key="cat"):
    with database(grass) as connection, connection:
        connection.execute("BEGIN")
        connection.execute(f"CREATE TABLE {name} ({columns})")
        connection.executemany(f"INSERT INTO {name} VALUES ({', '.join('?' * len(rows[0]))})", rows)
    grass("v.db.connect", "-o", map=name, table=name, key=key)


def table(grass, name):
    """The declared type of each column, and the rows."""
    with database(grass) as connection:
        types = dict(connection.execute("SELECT name, lower(type) FROM pragma_table_info(?)", (name,)))
        return types, connection.execute(f"SELECT * FROM {name}").fetchall()


def records(grass, name):
    types, rows = table(grass, name)
    return [dict(zip(types, row)) for row in rows]


def cells_of(text):
    """The header of a CSV text, and its rows with the numbers read."""

    def value(cell):
        try:
            return float(cell)
        except ValueError:
            return cell

    header, *rows = csv.reader(io.StringIO(text))
    return header, [tuple(map(value, row)) for row in rows]


def select(grass, name, columns):
    """Rows through the map's link and GRASS's driver, as text."""
    lines = grass("v.db.select", "-c", map=name, columns=columns, format="csv").stdout.splitlines()
    return [tuple(row) for row in csv.reader(lines)]


def pieces(grass, name, folder, kind="area"):
    """The areas, lines or points of each pair of input categories."""
    grass("v.out.ogr", "--overwrite", input=name, type=kind, output=folder / f"{name}.gpkg")
    found = defaultdict(list)
    for part, row in zip(*vectors.read(folder / f"{name}.gpkg")):
        found[row["a_cat"], row["b_cat"]].append(part)
    gather = {"area": shapely.MultiPolygon, "line": shapely.MultiLineString, "point": shapely.MultiPoint}[kind]
    return {pair: gather(parts) for pair, parts in found.items()}


def topology(grass, name):
    """The counts of a map, which GRASS must build afresh to the same counts and without finding a fault."""
    stored = grass("v.info", "-t", map=name).stdout
    log = said(grass("v.build", "-e", map=name))
    assert "WARNING" not in log, log
    assert grass("v.info", "-t", map=name).stdout == stored
    return {key: int(value) for key, value in (line.split("=") for line in stored.split())}


def contents(grass):
    """Every map and table of the mapset."""
    with database(grass) as connection:
        return snapshot(grass.mapset / "vector"), list(connection.iterdump())

"""Small surfaces for tests, and cut and fill by GEOS."""

import numpy as np
import shapely

ORIGIN = np.array([500_000, 4_000_000, 0])


def survey(seed, count=150, side=100):
    """Points on rolling ground, rounded as an instrument gives them."""
    random = np.random.default_rng(seed)
    xy = random.uniform(0, side, (count, 2))
    z = 50 + 4 * np.sin(xy[:, 0] / 17 + seed) * np.cos(xy[:, 1] / 11) + random.normal(0, 0.3, count)
    return np.round(np.column_stack([xy, z]) + ORIGIN, 3)


def level(z, side=100):
    return np.array([(0, 0, z), (side, 0, z), (side, side, z), (0, side, z)], float) + ORIGIN


def corners_of(polygons):
    return shapely.get_coordinates(polygons, include_z=True).reshape(-1, 4, 3)[:, :3]


def delaunay(points):
    """GEOS's triangles, in the shape (n, 3, 3)."""
    return corners_of(shapely.get_parts(shapely.delaunay_triangles(shapely.multipoints(points))))


def as_set(triangles):
    return {frozenset(map(tuple, corners)) for corners in np.asarray(triangles).tolist()}


def _planes(triangles):
    """The a, b and c of `z = a x + b y + c`."""
    flat = np.concatenate([triangles[:, :, :2], np.ones((len(triangles), 3, 1))], axis=2)
    return np.linalg.solve(flat, triangles[:, :, 2:])[:, :, 0]


def heights(triangles, xy):
    local, at = triangles - ORIGIN, xy - ORIGIN[:2]
    point, triangle = shapely.STRtree(shapely.polygons(local)).query(shapely.points(at), "intersects")
    found = np.full(len(xy), np.nan)
    found[point] = (_planes(local)[triangle] * np.column_stack([at, np.ones(len(at))])[point]).sum(axis=1)
    return found


def volumes(a, b, zone=None, origin=ORIGIN):
    """Cut, fill and area: each pair's intersection is split by the half-plane where B is above A."""
    a, b = a - origin, b - origin
    plans = [shapely.polygons(own[:, :, :2]) for own in (a, b)]
    left, right = shapely.STRtree(plans[1]).query(plans[0], "intersects")
    shared, rise = shapely.intersection(plans[0][left], plans[1][right]), _planes(b)[right] - _planes(a)[left]
    if zone is not None:
        shared = shapely.intersection(shared, shapely.transform(zone, lambda xy: xy - origin[:2]))
    shared, rise = shared[shapely.area(shared) > 0], rise[shapely.area(shared) > 0]

    def integrals(pieces):
        has_area = shapely.area(pieces) > 0
        centres, found = shapely.get_coordinates(shapely.centroid(pieces[has_area])), np.zeros(len(pieces))
        found[has_area] = shapely.area(pieces[has_area]) * (
            (rise[has_area, :2] * centres).sum(axis=1) + rise[has_area, 2]
        )
        return found

    slope = np.maximum(np.hypot(rise[:, 0], rise[:, 1]), 1e-12)
    up = np.where(slope[:, None] > 1e-12, rise[:, :2] / slope[:, None], (1, 0))
    centre, reach = shapely.get_coordinates(shapely.centroid(shared)), shapely.length(shared)[:, None]
    offset = ((rise[:, :2] * centre).sum(axis=1) + rise[:, 2]) / slope
    foot, along = centre - up * np.clip(offset[:, None], -reach, reach), up[:, ::-1] * (1, -1) * reach
    above = np.stack([foot - along, foot + along, foot + along + 2 * reach * up, foot - along + 2 * reach * up], axis=1)
    fill = integrals(shapely.intersection(shared, shapely.polygons(above))).sum()
    return fill - integrals(shared).sum(), fill, shapely.area(shared).sum()


def write_csv(path, rows, header="x,y,z"):
    path.write_text("\n".join([header, *(",".join(map(str, row)) for row in np.asarray(rows, object).tolist())]) + "\n")
    return path


def write_2dm(path, triangles):
    nodes, numbers = np.unique(triangles.reshape(-1, 3), axis=0, return_inverse=True)
    elements = [f"E3T {at} {a} {b} {c} 1" for at, (a, b, c) in enumerate(numbers.reshape(-1, 3) + 1, 1)]
    lines = [f"ND {at} {x!r} {y!r} {z!r}" for at, (x, y, z) in enumerate(nodes.tolist(), 1)]
    path.write_text("\n".join(["MESH2D", *elements, *lines]) + "\n")
    return path


def zones():
    """A disk with a hole, a strip that overlaps it and leaves the site, and one that is elsewhere."""
    x, y, _ = ORIGIN
    centre = shapely.Point(x + 40, y + 50)
    ring = centre.buffer(30).difference(centre.buffer(9))
    return [
        ring,
        shapely.LineString([(x - 20, y), (x + 90, y + 95)]).buffer(7),
        shapely.box(x + 200, y, x + 210, y + 9),
    ]

"""Every type of field, with NULLs and unset values, from each format of input to each format of output."""

import pytest

from support import fields, vectors
from support.hosts import quadrat


@pytest.mark.parametrize("output", fields.OUTPUTS)
@pytest.mark.parametrize(("seed", "extension"), list(enumerate(fields.INPUTS)))
def test_values_survive(seed, extension, output, tmp_path):
    polygons, points, out = (
        tmp_path / f"polygons.{extension}",
        tmp_path / f"points.{extension}",
        tmp_path / f"out.{output}",
    )
    rows = fields.write(polygons, seed)
    assert fields.write(points, seed, as_points=True) == rows
    everywhere = vectors.numbered(tmp_path / "everywhere.gpkg", [fields.EVERYWHERE])
    runs = [
        ["zonal", polygons, everywhere, out, "--field", "everywhere"],
        ["locate", points, everywhere, out],
        ["thin", points, out, "--distance", "1"],
    ]
    if output != "csv":
        runs.append(["overlay", everywhere, polygons, out, "--op", "intersection"])
    for run in runs:
        quadrat(*run, "--overwrite")
        assert fields.read(out, rows[0]) == rows, run[0]

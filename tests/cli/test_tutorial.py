"""The commands of docs/tutorial.md run, and print what the page says."""

import re
import shutil

from support.hosts import run
from support.paths import COMMAND, ROOT
from support.rasters import read

INPUTS = {
    "landcover2001.tif": "landcover/newguinea_cci_2001.tif",
    "landcover2015.tif": "landcover/newguinea_cci_2015.tif",
    "ecoregions.gpkg": "polygons/newguinea_ecoregions.gpkg",
}


def test_the_tutorial(data, tmp_path):
    for name, source in INPUTS.items():
        shutil.copyfile(data / source, tmp_path / name)
    steps = re.findall(r"```sh\n(.*?)```\n(?:\n```text\n(.*?)```)?", (ROOT / "docs/tutorial.md").read_text(), re.S)
    assert len(steps) == 4
    for commands, printed in steps:
        done = run("bash", "-e", "-c", commands, cwd=tmp_path, env={"PATH": f"{COMMAND.parent}:/usr/bin:/bin"})
        assert (done.stdout, done.stderr) == (printed, "")
    assert "2 Forest" in (tmp_path / "change.html").read_text()
    assert read(tmp_path / "shannon.png").shape == read(ROOT / "docs/images/tutorial-map.png").shape

"""Lays out the QGIS plugin and the GRASS modules, each with the binding and the library."""

from __future__ import annotations

import argparse
import configparser
import platform
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def copy_package(source: Path, parent: Path) -> Path:
    """Replaces the package of that name in `parent`. Removing first spares a library that is in use."""
    target = parent / source.name
    shutil.rmtree(target, ignore_errors=True)
    shutil.copytree(source, target, ignore=shutil.ignore_patterns("__pycache__"))
    return target


def copy_binding(parent: Path, library: Path) -> None:
    shutil.copy(library, copy_package(ROOT / "plugin/python/quadrat", parent))
    shutil.copy(ROOT / "LICENSE", parent)


def qgis(library: Path, folder: Path) -> None:
    metadata = configparser.ConfigParser()
    metadata.read(ROOT / "plugin/qgis/quadrat_qgis/metadata.txt")
    name = f"quadrat_qgis-{metadata['general']['version']}-{sys.platform}-{platform.machine()}"
    with tempfile.TemporaryDirectory() as staging:
        copy_binding(copy_package(ROOT / "plugin/qgis/quadrat_qgis", Path(staging)), library)
        archive = shutil.make_archive(str(folder / name), "zip", staging)
    print(f"In QGIS, choose Plugins > Manage and Install Plugins > Install from ZIP, and pick {archive}")


def grass(library: Path, prefix: Path) -> None:
    if not shutil.which("grass"):
        sys.exit("GRASS is needed to write the manual pages; install it (grass-core on Debian) and put it on PATH")
    for folder in ("etc/quadrat", "scripts", "docs/html"):
        (prefix / folder).mkdir(parents=True, exist_ok=True)
    copy_binding(prefix / "etc/quadrat", library)
    copy_package(ROOT / "plugin/grass/quadrat_grass", prefix / "etc/quadrat")
    for module in sorted((ROOT / "plugin/grass").glob("?.quadrat.*")):
        script = prefix / "scripts" / module.name
        # The first python3 on a user's PATH may lack NumPy and GRASS's own dependencies.
        script.write_text(f"#!{sys.executable}\n" + (module / f"{module.name}.py").read_text().partition("\n")[2])
        script.chmod(0o755)
        command = ["grass", "--tmp-location", "XY", "--exec", sys.executable, str(script), "--html-description"]
        usage = subprocess.run(command, capture_output=True, text=True, check=True).stdout.partition("</body>")[0]
        manual = (module / f"{module.name}.html").read_text()
        (prefix / "docs/html" / f"{module.name}.html").write_text(f"{usage}{manual}</body>\n</html>\n")
    print(f"Start GRASS with GRASS_ADDON_BASE={prefix}")


def main() -> None:
    hosts = {"qgis": qgis, "grass": grass}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("host", choices=hosts)
    parser.add_argument("library", type=Path, help="the built libquadrat")
    parser.add_argument("folder", type=Path, help="where the ZIP or the modules go")
    arguments = parser.parse_args()
    hosts[arguments.host](arguments.library, arguments.folder.expanduser().resolve())


if __name__ == "__main__":
    main()

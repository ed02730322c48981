"""Lays out the QGIS plugin and the GRASS modules, each with the binding and the library."""

from __future__ import annotations

import argparse
import configparser
import runpy
import shutil
import tempfile
from pathlib import Path

from install_grass import install_module

ROOT = Path(__file__).resolve().parent.parent
BINDING = ROOT / "plugin/python/quadrat/_native"
GRASS = ROOT / "plugin/grass"

MODULE_MAKEFILE = """PGM = {name}

include $(MODULE_TOPDIR)/include/Make/Script.make

default: script
	mkdir -p $(ETCDIR)
	cp -R shared/. $(ETCDIR)
"""
#: Where the modules' source says that their packages are.
SHARED = '"etc" / "quadrat"'


def this_system() -> str:
    """As the loader spells it. Importing its whole package would need NumPy."""
    return str(runpy.run_path(str(BINDING / "discovery.py"))["system"]())


def copy_package(source: Path, parent: Path) -> Path:
    """Replaces the package of that name in `parent`. Removing first spares a library that is in use."""
    target = parent / source.name
    shutil.rmtree(target, ignore_errors=True)
    shutil.copytree(source, target, ignore=shutil.ignore_patterns("__pycache__", "*.so", "*.dylib", "*.dll"))
    return target


def copy_binding(parent: Path, library: Path | None) -> None:
    """`library` is this system's, or a folder with a folder for each system."""
    package = parent / "quadrat"
    shutil.rmtree(package, ignore_errors=True)
    copy_package(BINDING, package)
    (package / "__init__.py").write_text('"""Of the package quadrat, only its binding is here."""\n')
    folder = package / "lib"
    if library and library.is_dir():
        shutil.copytree(library, folder)
    elif library:
        (folder / this_system()).mkdir(parents=True)
        shutil.copy(library, folder / this_system())
    shutil.copy(ROOT / "LICENSE", parent)


def zip_plugin(library: Path | None, folder: Path, suffix: str) -> str:
    metadata = configparser.ConfigParser()
    metadata.read(ROOT / "plugin/qgis/quadrat_qgis/metadata.txt", encoding="utf-8")
    name = f"quadrat_qgis-{metadata['general']['version']}{suffix}"
    with tempfile.TemporaryDirectory() as staging:
        copy_binding(copy_package(ROOT / "plugin/qgis/quadrat_qgis", Path(staging)), library)
        return shutil.make_archive(str(folder / name), "zip", staging)


def qgis(library: Path, folder: Path) -> None:
    archive = zip_plugin(library, folder, "" if library.is_dir() else f"-{this_system()}")
    zip_plugin(None, folder / "without-library", "")
    print(f"In QGIS, choose Plugins > Manage and Install Plugins > Install from ZIP, and pick {archive}")


def copy_grass_packages(library: Path, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    copy_binding(folder, library)
    copy_package(GRASS / "quadrat_grass", folder)


def grass(library: Path, prefix: Path) -> None:
    for module in sorted(GRASS.glob("?.quadrat.*")):
        install_module(module, prefix)
    copy_grass_packages(library, prefix / "etc/quadrat")
    print(f"Start GRASS with GRASS_ADDON_BASE={prefix}")


def grass_addons(library: Path, folder: Path) -> None:
    """Each module as an add-on with its own copy of the packages, since g.extension takes its folder alone."""
    for module in GRASS.glob("?.quadrat.*"):
        addon = copy_package(module, folder / "grass")
        copy_grass_packages(library, addon / "shared")
        (addon / "Makefile").write_text(MODULE_MAKEFILE.format(name=module.name))
        script = addon / f"{module.name}.py"
        script.write_text(script.read_text("utf-8").replace(SHARED, f'"etc" / "{module.name}"'), "utf-8")
    installer = shutil.copy(ROOT / "scripts/install_grass.py", folder)
    print(f"For GRASS, run python3 {installer}, or g.extension on each folder in {folder / 'grass'}")


def main() -> None:
    hosts = {"qgis": qgis, "grass": grass, "grass-addons": grass_addons}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("host", choices=hosts)
    parser.add_argument(
        "library", type=Path, help="the built library, or a folder with one in a folder for each system"
    )
    parser.add_argument("folder", type=Path, help="where the ZIP or the modules go")
    arguments = parser.parse_args()
    hosts[arguments.host](arguments.library, arguments.folder.expanduser().resolve())


if __name__ == "__main__":
    main()

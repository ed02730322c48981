"""Installs the add-ons in the folder `grass` beside this file, with no network, no compiler and no g.extension."""

from __future__ import annotations

import argparse
import os
import shutil
import subprocess
import sys
from pathlib import Path


def install_module(module: Path, prefix: Path) -> None:
    """Puts the script and the manual page of the folder `module` in an add-on folder of GRASS."""
    if not shutil.which("grass"):
        sys.exit("GRASS is needed to write the manual pages; install it (grass-core on Debian) and put it on PATH")
    for folder in ("scripts", "docs/html"):
        (prefix / folder).mkdir(parents=True, exist_ok=True)
    script = prefix / "scripts" / module.name
    # The first python3 on a user's PATH may lack NumPy and GRASS's own dependencies.
    source = (module / f"{module.name}.py").read_text("utf-8").partition("\n")[2]
    script.write_text(f"#!{sys.executable}\n{source}", "utf-8")
    script.chmod(0o755)
    command = ["grass", "--tmp-location", "XY", "--exec", sys.executable, str(script), "--html-description"]
    usage = subprocess.run(command, capture_output=True, text=True, check=True).stdout.partition("</body>")[0]
    manual = (module / f"{module.name}.html").read_text("utf-8")
    (prefix / "docs/html" / f"{module.name}.html").write_text(f"{usage}{manual}</body>\n</html>\n", "utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    usual = os.environ.get("GRASS_ADDON_BASE") or "~/.grass8/addons"
    parser.add_argument("prefix", type=Path, nargs="?", default=usual, help="the add-on folder; by default %(default)s")
    prefix = parser.parse_args().prefix.expanduser().resolve()
    addons = sorted(Path(__file__).with_name("grass").glob("?.quadrat.*"))
    if not addons:
        sys.exit("There are no add-ons beside this file; run the copy that came with the folder 'grass'")
    for addon in addons:
        install_module(addon, prefix)
        shutil.rmtree(prefix / "etc" / addon.name, ignore_errors=True)
        shutil.copytree(addon / "shared", prefix / "etc" / addon.name)
    print(f"Installed {len(addons)} modules. Start GRASS with GRASS_ADDON_BASE={prefix}")


if __name__ == "__main__":
    main()

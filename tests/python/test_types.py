"""The package's types as a user's checker sees them, and the plugin against the stubs of a recent QGIS."""

import re
import sys
import sysconfig
from pathlib import Path

from support.hosts import run
from support.paths import ROOT


def errors(folder, *arguments):
    (folder / "mypy.ini").write_text(f"[mypy]\nmypy_path = {ROOT}/plugin/python\nignore_missing_imports = True\n")
    printed = run(sys.executable, "-m", "mypy", "--follow-imports=silent", *arguments, ok=False, cwd=folder).stdout
    return re.findall(r"^(.+?):(\d+): error: (.*)", printed, re.M)


def test_a_wrong_call_is_caught(tmp_path):
    lines = [
        "import numpy, quadrat",
        "quadrat.richness(numpy.eye(2), 1).max()",
        "quadrat.richness(numpy.eye(2), 1, 'ring')",
    ]
    assert [line for _, line, _ in errors(tmp_path, "-c", "\n".join(lines))] == ["3"]


def test_the_plugin_uses_only_what_a_recent_qgis_has(tmp_path):
    # The stubs leave out the older spellings that QGIS assigns on import, but carry the code that assigns them.
    assigned = Path(sysconfig.get_path("purelib"), "qgis-stubs/core/__init__.py").read_text()
    # QGIS has these, and the stubs lack them.
    lacking = 'QGIS_VERSION_INT|QgsCsException|QgsProcessingException|Too many arguments for "connect"'
    found = errors(tmp_path, "--no-strict-optional", ROOT / "plugin/qgis")
    assert len(found) > 10
    for file, line, message in found:
        name = re.search(r'has no attribute "(\w+)"', message)
        spelling = name and re.search(
            rf"Qgs[\w.]+\.{name[1]}\b", (tmp_path / file).read_text().splitlines()[int(line) - 1]
        )
        assert re.search(lacking, message) or (spelling and f"\n{spelling[0]} = " in assigned), (file, line, message)

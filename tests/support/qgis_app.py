"""A real QGIS application inside the calling process."""

import json
import os
import sys

from qgis.analysis import QgsNativeAlgorithms
from qgis.core import QgsApplication, QgsProcessingFeedback

from .hosts import run
from .paths import ROOT

_alive = []


def start(profile):
    os.environ.update({key: profile.env[key] for key in ("QT_QPA_PLATFORM", "XDG_RUNTIME_DIR")})
    application = QgsApplication([], False, str(profile.root / "profiles/default"))
    application.initQgis()
    sys.path += [QgsApplication.pkgDataPath() + "/python/plugins", str(profile.plugins)]
    import processing

    import quadrat_qgis

    plugin, native = quadrat_qgis.classFactory(None), QgsNativeAlgorithms()
    QgsApplication.processingRegistry().addProvider(native)
    plugin.initProcessing()
    _alive.extend([application, plugin, native])
    return processing


def desktop(profile, folder, **job):
    """What qgis_desktop.py sees in a real window."""
    env = profile.env | {
        "QT_QPA_PLATFORM": "xcb",
        "QUADRAT_DESKTOP_JOB": json.dumps(job | {"folder": folder}, default=str),
    }
    command = ["qgis", "--nologo", "--noversioncheck", "--code", ROOT / "tests/support/qgis_desktop.py"]
    run("xvfb-run", "-a", "-s", "-screen 0 1500x900x24", *command, env=env)
    return json.loads((folder / "seen.json").read_text())


class Recorder(QgsProcessingFeedback):
    """Keeps what an algorithm reports, and cancels it at a given percentage."""

    def __init__(self, cancel_at=None):
        super().__init__()
        self.warnings, self.log, self.percentages, self._cancel_at = [], [], [], cancel_at
        self.errors = []
        self.progressChanged.connect(self._progressed)

    def _progressed(self, percent):
        self.percentages.append(percent)
        if self._cancel_at is not None and percent >= self._cancel_at:
            self.cancel()

    def pushWarning(self, text):
        self.warnings.append(text)

    def reportError(self, text, _fatal=False):
        self.errors.append(text)

    def pushInfo(self, text):
        self.log.append(text)

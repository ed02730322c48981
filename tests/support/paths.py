import os
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
DATA = Path(os.environ.get("QUADRAT_DATA", ROOT.parent / "shared/data"))
TARGET = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target"))
COMMAND = TARGET / "release/quadrat"
LIBRARY = TARGET / "release/libquadrat.so"

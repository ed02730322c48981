"""Snapshots of the released interfaces. Each line is one fact that a program may rely on, so lines are only added."""

import os

from support.paths import ROOT


def assert_kept(name, facts):
    """Fails if a recorded fact no longer holds. With QUADRAT_RECORD_INTERFACES=1, new facts are recorded first."""
    path = ROOT / f"tests/released/{name}.txt"
    facts = set(facts)
    recorded = set(path.read_text().splitlines())
    if os.environ.get("QUADRAT_RECORD_INTERFACES"):
        path.write_text("".join(f"{fact}\n" for fact in sorted(recorded | facts)))
    assert recorded, f"nothing is recorded in {path}"
    broken = sorted(recorded - facts)
    assert not broken, "programs written against a release rely on these:\n" + "\n".join(broken)

"""Snapshots of the released interfaces. Each line is one fact that a program may rely on, so lines are only added."""

import os
import re

from support.paths import ROOT


def _needs(fact):
    """What a fact is about, and the options and numbered values without which that does not run."""
    subject, _, needs = fact.partition(": needs ")
    values = re.search(r"and (\d+) values", needs)
    return subject, {*re.findall("'(.+?)'", needs), *range(int(values[1]) if values else 0)}


def assert_kept(name, facts):
    """Fails if a recorded fact no longer holds. With QUADRAT_RECORD_INTERFACES=1, new facts are recorded first."""
    path = ROOT / f"tests/released/{name}.txt"
    facts = set(facts)
    recorded = set(path.read_text().splitlines())
    if os.environ.get("QUADRAT_RECORD_INTERFACES"):
        path.write_text("".join(f"{fact}\n" for fact in sorted(recorded | facts)))
    assert recorded, f"nothing is recorded in {path}"
    # An input that becomes optional breaks no program.
    needed = dict(_needs(fact) for fact in facts if ": needs " in fact)

    def needs_no_more(subject, before):
        return subject in needed and needed[subject] <= before

    broken = sorted(fact for fact in recorded - facts if not (": needs " in fact and needs_no_more(*_needs(fact))))
    assert not broken, "programs written against a release rely on these:\n" + "\n".join(broken)

"""The rows of the one table of figures. A figure is a number, or a list of them for a series of runs."""

import numpy as np


def shown(figure, unit="", digits=3):
    """NaN is a run that was left out."""
    rounded = (float(f"{number:.{digits}g}") for number in np.ravel(figure))
    return f"{' / '.join('-' if np.isnan(number) else f'{number:,.12g}' for number in rounded)} {unit}".strip()


def row(job, ours="", beside="", ratio="", target=""):
    print(f"| {job} | {ours} | {beside} | {ratio} | {target} |".replace("  ", " "), flush=True)


def header():
    row("Job", "Quadrat", "Beside", "Ratio", "Target")
    print("|---" * 5 + "|")


def _verdict(target, unit, is_met):
    return f"{target}{unit}, {'met' if is_met() else 'missed'}" if target else ""


def faster(job, ours, peer, theirs, target=None, unit="s", is_capped=False):
    """Quadrat should be so many times as fast as a peer."""
    ratio, over = np.divide(theirs, ours), "over " * is_capped
    verdict = _verdict(target, "x", lambda: np.min(ratio) >= target)
    verdict = verdict.replace("missed", "not shown within the cap") if is_capped else verdict
    beside = f"{peer}: {over}{shown(theirs, unit)}"
    row(job, shown(ours, unit), beside, f"{over}{shown(ratio, digits=2)}x as fast", verdict)


def within(job, ours, yardstick, base, target=None, unit="s"):
    """Quadrat should take at most so many times what a yardstick does."""
    ratio = np.divide(ours, base)
    verdict = _verdict(target, "x", lambda: np.max(ratio) <= target)
    row(job, shown(ours, unit), f"{yardstick}: {shown(base, unit)}", f"{shown(np.round(ratio, 2))}x of it", verdict)


def in_memory(job, run, target=None, beside=None):
    """`run` is seconds and megabytes, and `beside` a name with another such run."""

    def both(time, peak):
        return f"{shown(time, 's')}, {peak:,.0f} MB"

    verdict = _verdict(target, " MB", lambda: run[1] < target)
    row(job, both(*run), f"{beside[0]}: {both(*beside[1])}" if beside else "", "", verdict)

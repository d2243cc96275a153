"""The viscosity from G(t), against slow shear and against Rouse's, and how often its error bar covers the truth."""

import math
from collections.abc import Sequence

import numpy as np

from ..plots import BLUE, GREY, RED, panels
from ..runs import CONFIGS, Run
from ..statistics import Measured, exactly, from_scatter
from ..verdict import MOST_ERRORS_APART, Check, Part, Verdict, agrees, exceeds

MELTS = [Run(f"sticky-melt-{seed}", CONFIGS / "sticky-melt.toml", (f"seed={seed}",)) for seed in range(1, 21)]
IDEAL = [Run(f"ideal-chains-{seed}", CONFIGS / "ideal-chains.toml", (f"seed={seed}",)) for seed in range(1, 151)]
# What one and two errors cover by Student's t, when the error comes from 16 blocks, which is the fewest.
COVERED = {1: 0.667, 2: 0.936}


def rouse_viscosity(run: Run) -> float:
    """Each mode of stiffness k gives kT·gamma/2kV, and each centre kT/(2·gamma·V); Σ1/k = (N² − 1)/6k."""
    config = run.summary()["config"]
    (chains,), (bond,), bath = config["system"]["chains"], config["bond"], config["stage"][-1]["thermostat"]
    each = bath["gamma"] * (chains["length"] ** 2 - 1) / (12 * bond["k"]) + 1 / (2 * bath["gamma"])
    return float(bath["kT"] * chains["count"] * each / math.prod(config["system"]["box"]))


def shear_viscosity(run: Run) -> float:
    rate = run.summary()["config"]["stage"][-1]["deform"]["rate"]
    return float(run.table("shear", "stress_strain.csv")["stress"].mean() / rate)


def given(runs: Sequence[Run], stage: str) -> list[Measured]:
    """The viscosities that are not withheld."""
    entries = [run.findings(stage) for run in runs]
    return [Measured(entry["viscosity"], entry["viscosity_error"]) for entry in entries if entry["viscosity"]]


def covering(found: Sequence[Measured], truth: Measured, errors: int) -> int:
    return sum(abs(each.errors_above(truth)) < errors for each in found)


def relaxation_time(runs: Sequence[Run]) -> Measured:
    return from_scatter(run.findings("long")["molecule_relaxation_time"] for run in runs)


def row(name: str, runs: Sequence[Run], stage: str, truth: Measured) -> tuple[object, ...]:
    found, plans = given(runs, stage), runs[0].summary()["config"]["stage"]
    length = next(plan["steps"] * plan["dt"] for plan in plans if plan["name"] == stage) / relaxation_time(runs).value
    start = (name, f"{length:.0f}", f"{len(found)} of {len(runs)}")
    if len(found) < 2:
        return (*start, "", "", "")
    shares = (f"{covering(found, truth, errors) / len(found):.0%}" for errors in COVERED)
    return (*start, from_scatter(each.value for each in found).over(truth), *shares)


def covers(name: str, found: Sequence[Measured], truth: Measured) -> Check:
    """The count of runs whose error bar covers the truth is binomial."""
    count, share = covering(found, truth, 1), COVERED[1]
    gap = abs(count - share * len(found)) / math.sqrt(share * (1 - share) * len(found))
    claim = f"{name}: one error covers the truth in two runs of three"
    return Check(claim, f"{count} of {len(found)}, {gap:.1f} errors apart", gap < MOST_ERRORS_APART)


def judge() -> Verdict:
    sheared, rouse = from_scatter(map(shear_viscosity, MELTS)), exactly(rouse_viscosity(IDEAL[0]))
    melts, ideal = given(MELTS, "long"), given(IDEAL, "long")
    green_kubo = from_scatter(each.value for each in melts)
    lifetime = from_scatter(run.findings("long")["bond_lifetime"]["A-B"] for run in MELTS)

    figure, (integrals, misses) = panels(("time", "∫G dt of the melt"), ("errors from Rouse's viscosity", "density"))
    for run in MELTS:
        running, found = run.table("long", "running_viscosity.csv"), run.findings("long")
        integrals.semilogx(running["time"][1:], running["viscosity"][1:], color=BLUE, linewidth=0.5)
        integrals.plot(found["viscosity_cutoff"] or np.nan, found["viscosity"] or np.nan, "o", color="black", ms=3)
    integrals.axhspan(sheared.value - sheared.error, sheared.value + sheared.error, color=RED, label="slow shear")
    integrals.axvline(lifetime.value, linestyle=":", color=GREY, label="bond lifetime")
    integrals.legend()
    misses.hist(
        [each.errors_above(rouse) for each in ideal], np.arange(-4, 4.5, 0.5).tolist(), density=True, color=BLUE
    )
    across = np.linspace(-4, 4, 200)
    misses.plot(across, np.exp(-(across**2) / 2) / math.sqrt(2 * math.pi), color=GREY, label="normal")
    misses.legend()

    table = [
        (
            "System",
            "Stage, in relaxation times",
            "Runs with a viscosity",
            "Their mean over the truth",
            "Within one error",
            "Within two",
        ),
        *(row("Sticky melt", MELTS, stage, sheared) for stage in ("short", "long")),
        *(row("Ideal chains", IDEAL, stage, rouse) for stage in ("short", "middling", "long")),
    ]
    too_soon = len(given(MELTS, "short") + given(IDEAL, "short"))
    checks = [
        exceeds(
            f"The melt's chains, at {relaxation_time(MELTS)}, relax later than its bonds, at {lifetime}",
            relaxation_time(MELTS),
            lifetime,
        ),
        agrees(f"The melt's viscosity from G(t), {green_kubo}, is that in shear, {sheared}", green_kubo, sheared),
        agrees("The ideal chains' is Rouse's", from_scatter(each.value for each in ideal), rouse),
        covers("The melt", melts, sheared),
        covers("The ideal chains", ideal, rouse),
        Check("No short stage gives a viscosity", f"{too_soon} do", too_soon == 0),
    ]
    return Verdict(checks, table, figure)


PART = Part(MELTS + IDEAL, judge)

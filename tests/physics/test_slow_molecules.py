"""The viscosity waits for the molecules, shown with ideal chains, whose every mode is a damped oscillator."""

import json

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose

from support.report import Page
from support.structure import table, zoo
from support.systems import bath, stage

K, GAMMA, DT, SIDE = 3.0, 2.0, 0.04, 20.0
THERMOSTAT = bath("langevin") | {"gamma": GAMMA}
SPRING = {"bond": [{"style": "harmonic", "type": "spring", "k": K, "r0": 0.0}]}
# Student's t for 12 groups passes this once in 1,100 times.
SIGMAS = 4.5


def chains(counts, steps, **keys):
    """`counts` has the number of chains of each length."""
    system = {"box": [SIDE] * 3, "chains": [{"count": n, "length": size, "type": "M"} for size, n in counts.items()]}
    stages = [stage(2000, DT, "settle", thermostat=THERMOSTAT), stage(steps, DT, thermostat=THERMOSTAT, **keys)]
    return SPRING | {"system": system, "stage": stages}


def end_to_end_correlation(length, time):
    mode = np.arange(1, length, 2)[:, None]
    stiffness = 4 * K * np.sin(mode * np.pi / (2 * length)) ** 2
    fast, slow = (-GAMMA / 2 + sign * np.sqrt(GAMMA**2 / 4 - stiffness + 0j) for sign in (-1, 1))
    decay = ((slow * np.exp(fast * time) - fast * np.exp(slow * time)) / (slow - fast)).real
    weight = np.cos(mode * np.pi / (2 * length)) ** 2 / stiffness
    return (weight * decay).sum(axis=0) / weight.sum()


def time_to(level, length):
    time = np.linspace(0, 500, 50_001)
    return time[np.argmax(end_to_end_correlation(length, time) < level)]


def viscosity(length, count):
    """A mode of stiffness k gives kT·gamma/2kV, and a centre kT/(2·gamma·V)."""
    return (count * GAMMA * (length**2 - 1) / (12 * K) + count / (2 * GAMMA)) / SIDE**3


@pytest.fixture(scope="module")
def relaxed(module_vitrimd):
    return module_vitrimd.run(chains({16: 24}, 150_000, stress_every=2, chains_every=25))


def test_the_chains_relax_as_theory_says(relaxed):
    found, summary = table(relaxed, "end_to_end_correlation"), relaxed.summary()["stages"][-1]
    early = found["time"] < 60
    # Each lag has at least 90 origins of 72 components.
    assert_allclose(found["C"][early], end_to_end_correlation(16, found["time"][early]), atol=SIGMAS / np.sqrt(90 * 72))
    for key in ("end_to_end_time", "molecule_relaxation_time"):
        assert abs(summary[key] - time_to(1 / np.e, 16)) < SIGMAS * summary[f"{key}_error"] < 0.15 * summary[key]


def test_the_integral_reaches_past_the_chains_and_gives_rouses_viscosity(relaxed):
    summary, running = relaxed.summary()["stages"][-1], table(relaxed, "running_viscosity")
    assert abs(summary["viscosity"] - viscosity(16, 24)) < SIGMAS * summary["viscosity_error"]
    assert summary["viscosity_error"] < 0.12 * viscosity(16, 24)
    assert not any("viscosity" in text for text in summary["warnings"])
    assert end_to_end_correlation(16, summary["viscosity_cutoff"]) < 0.1 + SIGMAS / np.sqrt(90 * 72)
    (row,) = np.flatnonzero(running["time"] == summary["viscosity_cutoff"])
    # They differ in the last interval, over which the integral's G is brought to zero.
    assert abs(running["viscosity"][row] - summary["viscosity"]) < summary["viscosity_error"]


def test_the_report_marks_the_cutoff(relaxed):
    page = Page((relaxed.out / "report.html").read_text())
    assert {"running-viscosity", "molecule-correlation", "end-to-end-correlation"} <= set(page.plots())
    assert page.legend("running-viscosity") == ["cutoff"]


def test_a_few_slow_chains_withhold_the_viscosity_of_many_quick_ones(vitrimd):
    quick = vitrimd.run(chains({2: 300}, 8000, stress_every=1)).summary()["stages"][-1]
    assert abs(quick["viscosity"] - viscosity(2, 300)) < SIGMAS * quick["viscosity_error"]

    run = vitrimd.run(chains({2: 300, 24: 1}, 8000, stress_every=1))
    summary, moduli = run.summary()["stages"][-1], table(run, "dynamic_moduli")
    # The one chain holds a fifth of the viscosity, and a two-hundredth of G(0).
    assert viscosity(24, 1) > 0.2 * (viscosity(24, 1) + viscosity(2, 300))
    assert [summary[key] for key in ("viscosity", "relaxation_time", "viscosity_cutoff")] == [None] * 3
    assert any("molecules have not relaxed" in text and "no viscosity" in text for text in summary["warnings"])
    assert moduli["omega"].min() >= 2 * np.pi / table(run, "modulus_error")["time"][-1]


def test_a_molecule_round_the_box_leaves_no_viscosity(vitrimd):
    spring = {"bond": [{"style": "harmonic", "type": "spring", "k": 10.0, "r0": 1.0}]}
    run = vitrimd.run(
        spring | {"system": zoo(3).system, "stage": [stage(2000, 0.01, thermostat=THERMOSTAT, stress_every=1)]}
    )
    summary = run.summary()["stages"][0]
    assert summary["viscosity"] is None
    assert any("cannot flow" in text for text in summary["warnings"])


@pytest.mark.parametrize(("arm", "is_warned"), [(0.5, False), (4.5, True)])
def test_long_rigid_bodies_earn_a_warning(vitrimd, arm, is_warned):
    rod = {"inertia": [0.0, 1.0, 1.0], "sites": [{"type": "P", "at": [side * arm, 0.0, 0.0]} for side in (-1, 1)]}
    stages = [stage(10_000, DT, thermostat=THERMOSTAT, stress_every=1)]
    run = vitrimd.run({"system": {"box": [SIDE] * 3, "beads": {"R": 125}}, "types": {"R": rod}, "stage": stages})
    summary = run.summary()["stages"][0]
    assert summary["viscosity"] > 0
    assert any("long rigid bodies" in text for text in summary["warnings"]) == is_warned


def test_a_checkpoint_without_the_molecules_begins_to_measure_them(vitrimd):
    config = vitrimd.write(chains({2: 50}, 20_000, stress_every=1))
    run = vitrimd.run(config, "--max-steps", 2000 + 5050)
    with h5py.File(run.out / "checkpoint.h5", "r+") as file:
        own = file["parameters/vitrimd"]
        state = json.loads(own["state"][0])
        del state["current"]["structure"]["molecules"], own["state"], own["ledger"], own.attrs["checksum"]
        own["state"] = np.array([json.dumps(state).encode()])
    vitrimd.run(config, "--resume", "--max-steps", 1000, ranks=2, out=run.out)
    vitrimd.run(config, "--resume", out=run.out)
    summary = run.summary()["stages"][-1]
    assert table(run, "molecule_correlation")["time"][-1] == 64 * 200 * DT
    assert abs(summary["viscosity"] - viscosity(2, 50)) < SIGMAS * summary["viscosity_error"]

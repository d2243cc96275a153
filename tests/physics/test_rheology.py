"""Error bars, the viscosity and the dynamic moduli, for stress whose correlation is known exactly.

In an ideal gas under Langevin friction each velocity forgets at the rate gamma/m, and the stress twice as
fast: G(t) = (N·kT/V)·exp(-t/τ) with τ = m/(2·gamma), which is Maxwell's fluid.
"""

import json

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose

from support.structure import table
from support.systems import bath, make_box, scatter, stage

COUNT, KT, TAU, DT, STEPS = 16, 1.5, 0.5, 0.05, 200_000
# Student's t for 24 blocks passes this once in 7,000 times.
SIGMAS = 4.5


def gas(steps, dimensions=3, **keys):
    box = make_box([4.0] * dimensions)
    start = scatter(np.random.default_rng(3), box, COUNT, "A", dimensions=dimensions, gap=0, kT=KT)
    keys = {"thermostat": bath("langevin", KT), "thermo_every": 10, "stress_every": 1} | keys
    return {"system": start, "stage": [stage(steps, DT, **{key: value for key, value in keys.items() if value})]}


@pytest.fixture(scope="module", params=[3, 2], ids=["3D", "2D"])
def maxwell(request, module_vitrimd):
    """The run, its G(0), and its dimensions."""
    return module_vitrimd.run(gas(STEPS, request.param)), COUNT * KT / 4**request.param, request.param


def assert_within_errors(found, error, expected, precision):
    assert np.all(error < precision)
    assert np.all(np.abs(found - expected) < SIGMAS * error), (found - expected) / error


def test_the_error_of_kT_is_that_of_theory(maxwell):
    run, _, dimensions = maxwell
    summary, memory = run.summary()["stages"][0], np.exp(-10 * DT / TAU)
    expected = KT * np.sqrt(2 / (dimensions * COUNT) * (1 + memory) / (1 - memory) / (STEPS / 10))
    assert summary["error"].keys() == summary["mean"].keys()
    # At least 156 blocks tell an error to 6%.
    assert_allclose(summary["error"]["kT"], expected, rtol=0.25)
    assert summary["error"]["volume"] == 0


def test_the_viscosity_and_relaxation_time_are_maxwells(maxwell):
    run, modulus, _ = maxwell
    summary = run.summary()["stages"][0]
    assert_within_errors(summary["viscosity"], summary["viscosity_error"], modulus * TAU, 0.04 * modulus * TAU)
    assert_within_errors(summary["relaxation_time"], summary["relaxation_time_error"], TAU, 0.2 * TAU)
    assert summary["plateau"] is None
    assert summary["warnings"] == []


def test_the_moduli_are_maxwells(maxwell):
    run, modulus, _ = maxwell
    found = run.modulus()
    known = found["time"] <= 8192 * DT
    errors = run.table("modulus_error.csv")
    assert np.array_equal(errors["time"], found["time"][known])
    expected = modulus * np.exp(-found["time"][known] / TAU)
    assert_within_errors(found["G"][known], errors["G_error"], expected, 0.02 * modulus)

    found = table(run, "dynamic_moduli")
    x = found["omega"] * TAU
    assert x[0] < 0.05 < 3 < x[-1] <= 0.5 * TAU / DT
    # Straight lines between samples take (ω·Δt)²/12 off the loss.
    for name, expected in [
        ("storage", x * x / (1 + x * x)),
        ("loss", x / (1 + x * x) * np.sinc(x * DT / TAU / 2 / np.pi) ** 2),
    ]:
        assert_within_errors(found[name], found[f"{name}_error"], modulus * expected, 0.03 * modulus)


@pytest.mark.parametrize(
    ("config", "words"),
    [
        (gas(50), "too short"),
        (gas(4000, thermostat=bath("langevin", KT) | {"gamma": 0.01}), "has not decayed"),
        (gas(60_000, stress_every=30), "Lower `stress_every`"),
    ],
    ids=["short", "slow", "coarse"],
)
def test_a_number_that_the_run_cannot_tell_is_null(vitrimd, config, words):
    summary = vitrimd.run(config).summary()["stages"][0]
    for name in ("viscosity", "viscosity_error", "relaxation_time", "relaxation_time_error", "plateau"):
        assert summary[name] is None, name
    assert any(words in text for text in summary["warnings"]), summary["warnings"]
    if words != "Lower `stress_every`":
        assert summary["error"]["kT"] is None
        assert any("no error bar" in text and "kT" in text for text in summary["warnings"])


def test_frozen_stress_is_a_plateau(vitrimd):
    """A taut ring round the box, along x, bears the stress -k·(1 - r0)·N/V for ever."""
    config = gas(40_000, 2)
    start, k, r0 = config["system"], 20.0, 0.25
    start.box = make_box([COUNT, 8.0])
    start.position = np.outer(np.arange(COUNT) - COUNT / 2, [1.0, 0, 0])
    start.bonds = [("spring", row, (row + 1) % COUNT) for row in range(COUNT)]
    run = vitrimd.run(config | {"bond": [{"style": "harmonic", "type": "spring", "k": k, "r0": r0}]})
    summary, moduli = run.summary()["stages"][0], table(run, "dynamic_moduli")
    mean = summary["mean"]
    expected = start.volume / (8 * mean["kT"]) * (mean["pxx"] - mean["pyy"]) ** 2
    assert summary["viscosity"] is None
    assert any("has not decayed" in text and "plateau" in text for text in summary["warnings"])
    # Rows and stress samples have slightly different means of kT, each good to 0.5%.
    assert_allclose([summary["plateau"], moduli["storage"][0]], expected, rtol=0.02)
    assert abs(moduli["loss"][0]) < 0.01 * expected


def test_a_checkpoint_without_blocks_keeps_its_means_and_modulus(vitrimd):
    config = vitrimd.write(gas(40_000))
    whole, run = vitrimd.run(config), vitrimd.run(config, "--max-steps", 15_000)
    with h5py.File(run.out / "checkpoint.h5", "r+") as file:
        state = json.loads(file["parameters/vitrimd/state"][0])
        current = state["current"]
        del current["means"]["series"], current["modulus"]["marks"], current["modulus"]["volume"], current["structure"]
        del file["parameters/vitrimd/state"], file["parameters/vitrimd"].attrs["checksum"]
        file["parameters/vitrimd/state"] = np.array([json.dumps(state).encode()])
    vitrimd.run(config, "--resume", out=run.out)
    found, expected = (each.summary()["stages"][0] for each in (run, whole))
    assert found["mean"] == expected["mean"]
    assert np.array_equal(run.modulus()["G"], whole.modulus()["G"])
    # Both estimate one error, from at least 39 and 19 blocks: their ratio is good to 15% and 22%.
    assert 0.6 < found["error"]["kT"] / expected["error"]["kT"] < 1.6
    assert 0.5 < run.table("modulus_error.csv")["G_error"][0] / whole.table("modulus_error.csv")["G_error"][0] < 2

"""Thermostats sample the canonical ensemble, at the rates that their parameters promise."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from support.compare import assert_mean
from support.systems import THERMOSTATS, bath, make_box, pair, scatter, stage

KT = 1.5


@pytest.mark.parametrize("lengths", [[2.7, 2.7, 2.7], [4.2, 4.2]], ids=["3D", "2D"])
@pytest.mark.parametrize("style", THERMOSTATS)
def test_kinetic_energy_is_canonical(vitrimd, style, lengths):
    # With eight beads, miscounting the centre of mass shifts the mean by an eighth: over eight standard errors.
    count, dimensions = 8, len(lengths)
    system = scatter(np.random.default_rng(6), make_box(lengths), count, "AB", dimensions=dimensions, masses={"B": 3})
    stages = [
        stage(10_000, 0.003, name="settle", thermostat=bath(style, KT)),
        stage(1_000_000, 0.003, thermostat=bath(style, KT), thermo_every=101, trajectory_every=1000),
    ]
    run = vitrimd.run({"system": system, "pair": [pair("wca", "AA AB BB")], "stage": stages})

    fixed_centre = style != "langevin"
    freedom = dimensions * (count - fixed_centre)
    thermo = run.thermo()
    kinetic = thermo["kinetic_energy"]
    assert_allclose(thermo["kT"], 2 * kinetic / freedom, rtol=1e-9)
    law = stats.gamma(freedom / 2, scale=KT)
    assert_mean(kinetic / law.mean(), 1, precision=0.015, label="mean")
    assert_mean((kinetic - law.mean()) ** 2 / law.var(), 1, precision=0.07, label="variance")
    for share in (0.1, 0.5, 0.9):
        assert_mean(kinetic < law.ppf(share), share, precision=0.02, label="share below a quantile")

    velocity = run.frames()["velocity"]
    assert not velocity[:, :, dimensions:].any()
    for mass in np.unique(system.mass):
        # A fixed centre of mass takes most from the heavy beads.
        expected = 1 - fixed_centre * mass / system.mass.sum()
        squares = velocity[:, system.mass == mass, :dimensions] ** 2
        assert_mean(mass * squares.mean(axis=(1, 2)) / KT, expected, precision=0.03, label=f"kT of mass {mass}")


def test_langevin_diffusion_is_kt_over_gamma_for_any_mass(vitrimd):
    gamma, count = 2.5, 8000
    masses = {"A": 0.5, "B": 4.0}
    gas = scatter(np.random.default_rng(7), make_box([20, 20, 20]), count, "AB", gap=0, kT=KT, masses=masses)
    stages = [stage(3000, 0.003, thermostat=bath("langevin", KT) | {"gamma": gamma}, trajectory_every=500)]
    frames = vitrimd.run({"system": gas, "stage": stages}, ranks=2).frames()

    time, moves = frames["time"][1:], frames["unwrapped"][1:] - frames["unwrapped"][0]
    for mass in masses.values():
        expected = 2 * KT / gamma * (time - mass / gamma * (1 - np.exp(-gamma * time / mass)))
        # Five standard errors of the variance of 3 * count / 2 Gaussian numbers.
        assert_allclose((moves[:, gas.mass == mass] ** 2).mean(axis=(1, 2)), expected, rtol=5 * np.sqrt(4 / 3 / count))


@pytest.mark.parametrize("dt", [0.00125, 0.005])
def test_bussi_relaxes_in_tau_whatever_its_coupling_interval(vitrimd, dt):
    count, thermostat = 4000, bath("bussi", kT=1.0)
    gas = scatter(np.random.default_rng(8), make_box([20, 20, 20]), count, "A", gap=0, kT=0.2)
    stages = [stage(round(1.5 / dt), dt, thermostat=thermostat, thermo_every=round(0.25 / dt))]
    thermo = vitrimd.run({"system": gas, "stage": stages}).thermo()
    expected = 1 + (thermo["kT"][0] - 1) * np.exp(-thermo["time"] / thermostat["tau"])
    # Five times the canonical spread of kT.
    assert_allclose(thermo["kT"], expected, atol=5 * np.sqrt(2 / (3 * count)))

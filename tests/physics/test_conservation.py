"""Energy, momentum, and the quantities that thermostats conserve."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from support.reference import r_min
from support.systems import MIXTURE, SMOOTH, System, bath, make_box, nearest_image, scatter, stage, swap


@pytest.fixture
def liquid():
    return scatter(np.random.default_rng(4), make_box([8, 8, 8]), 240, "AB", masses={"B": 2.5})


@pytest.fixture
def mixture():
    box = make_box([7, 7, 7], tilt=(0.2, 0.1, -0.3))
    return scatter(np.random.default_rng(5), box, 150, "ABC", masses={"A": 0.5, "C": 3.0})


@pytest.mark.parametrize(("lam", "ranks"), [(1.0, 1), (1.2, 2)])
def test_energy_through_a_three_particle_swap(vitrimd, lam, ranks):
    # An A hits a bonded B head on, and the old partner leaves on the far side.
    term = swap("AB", epsilon=2.0, sigma=1.0, n=20, lam=lam, r_cut=2.0, shift=True)
    position = [[0, 0, 0], [r_min(term), 0, 0], [-2.2, 0, 0]]
    system = System(make_box([20, 6, 6]), ["B", "A", "A"], position, [[0, 0, 0], [0, 0, 0], [1.5, 0, 0]])
    run = vitrimd.run({"system": system, "swap": [term], "stage": [stage(15000, 0.0002, thermo_every=5)]}, ranks=ranks)

    centre, *partners = run.final()["position"]
    old, new = np.linalg.norm(nearest_image(partners - centre, system.box), axis=1)
    assert new < 1.2
    assert old > term["r_cut"]
    thermo = run.thermo()
    assert thermo["swap_triplet"].max() > 0.9 * term["epsilon"]
    # Verlet errs by about (omega dt)**2 / 4 of the collision's energy, 1, and omega is about 100.
    assert np.ptp(thermo["total_energy"]) < 3e-4


def test_the_energy_error_falls_as_dt_squared(vitrimd, liquid):
    errors = []
    for factor in (1, 2, 4):
        stages = [stage(500 * factor, 0.001 / factor, thermo_every=5 * factor)]
        energy = vitrimd.run({"system": liquid, **SMOOTH, "stage": stages}).thermo()["total_energy"]
        # Changes between rows, since kinks in the force add a random walk that would not average out.
        errors.append(np.diff(energy).std())
    # First or third order would give 2 or 8. Other starts scatter the ratio by 2%.
    assert_allclose(np.divide(errors[:-1], errors[1:]), 4, rtol=0.1)


def test_momentum_at_constant_energy(vitrimd, mixture):
    mixture.velocity += [0.5, -0.25, 0.125]
    final = vitrimd.run({"system": mixture, **MIXTURE, "stage": [stage(2000)]}, ranks=3).final()
    # Pair forces cancel exactly. One that did not, even by its rounding, would leave more than this.
    assert_allclose(mixture.mass @ final["velocity"], mixture.mass @ mixture.velocity, rtol=0, atol=1e-10)


@pytest.mark.parametrize("style", ["nose-hoover", "bussi"])
def test_rescaling_thermostats_keep_zero_momentum(vitrimd, mixture, style):
    stages = [stage(2000, thermostat=bath(style))]
    final = vitrimd.run({"system": mixture, **MIXTURE, "stage": stages}, ranks=2).final()
    assert_allclose(mixture.mass @ final["velocity"], 0, atol=1e-10)


@pytest.mark.parametrize("style", ["nose-hoover", "bussi"])
def test_the_conserved_quantity_holds_while_the_bath_heats(vitrimd, liquid, style):
    # Rows fall both on and between the thermostat's couplings, which come every 20 steps.
    stages = [stage(8000, 0.0005, thermostat=bath(style, kT=2.5), thermo_every=7)]
    thermo = vitrimd.run({"system": liquid, **SMOOTH, "stage": stages}, ranks=2).thermo()
    heat = np.ptp(thermo["total_energy"])
    assert heat > 300
    # Second order in the coupling interval over tau, 1/50.
    assert np.ptp(thermo["conserved_energy"]) < 2e-3 * heat

"""Forces far below kT, which no thermostat announces."""

from dataclasses import replace

import numpy as np
import pytest

from support.compare import assert_same_bits
from support.kills import assert_same_folder
from support.systems import bath, make_box, pair, scatter, stage

WEAK = [pair("wca", "AA", epsilon=1e-5)]
# A collision at kT = 1 turns at a distance of 0.43, and the force there is 2.6e5 of epsilon·12/sigma.
HOT = scatter(np.random.default_rng(1), make_box([4, 4, 4]), 64, "A", gap=0.5)
ISOLATED = stage(3000, 2e-4, thermo_every=100)


@pytest.mark.parametrize("before", [[], [stage(10, 2e-4, "hot", thermostat=bath("bussi"))]], ids=["file", "stage"])
def test_energy_is_conserved_with_the_same_bits_across_a_resume(vitrimd, before):
    config = vitrimd.write({"system": HOT, "pair": WEAK, "stage": [*before, ISOLATED]})
    run = vitrimd.run(config, ranks=None)
    thermo = run.thermo()
    assert thermo["potential_energy"].max() > 1
    # A collision has omega = 12·√(2·kT)/r ≈ 50, and Verlet's error is (omega·dt)²/8 ≈ 1e-5 of its few kT.
    assert np.ptp(thermo["total_energy"]) < 2e-3
    out = vitrimd.run(config, "--max-steps", 1234, ranks=2).out
    vitrimd.run(config, "--resume", ranks=None, out=out)
    assert_same_folder(out, run)


def test_a_quench_begins_hot(vitrimd):
    quench = ISOLATED | {"thermostat": bath("langevin", kT=0.0)}
    assert vitrimd.run({"system": HOT, "pair": WEAK, "stage": [quench]}, ranks=None).summary()["finished"]


def test_the_forces_of_a_start_in_mid_collision(vitrimd):
    r = 0.4
    start = replace(HOT, types="AA", position=[[0, 0, 0], [r, 0, 0]], velocity=[[1, 0, 0], [-1, 0, 0]], mass=[1, 1])
    forces = vitrimd.forces({"system": start, "pair": WEAK, "stage": [ISOLATED]}, ranks=None)["forces"]
    assert forces[1, 0] == pytest.approx(24e-5 * (2 / r**13 - 1 / r**7), rel=1e-9)


def test_the_grid_of_ordinary_forces_does_not_follow_kt(vitrimd):
    # kT is about 20 epsilon, so a grid made for it would round otherwise than that of the start at rest.
    config = {"system": replace(HOT, position=HOT.position * 2, box=HOT.box * 2), "pair": [pair("wca", "AA", 0.05)]}
    cold = config | {"system": replace(config["system"], velocity=0 * HOT.velocity)}
    hot, at_rest = (vitrimd.forces(one | {"stage": [ISOLATED]}, ranks=None) for one in (config, cold))
    assert np.abs(hot["forces"]).max() > 0
    assert_same_bits({"forces": hot["forces"]}, {"forces": at_rest["forces"]})

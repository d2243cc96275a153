"""Bonded systems in motion: the halo follows their bonds and angles, and energy and momentum are kept."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from support import reference
from support.polymers import ANGLES, EXCLUDING, POLYMER, assert_rows_follow_frames, grow, spring, states
from support.systems import SMOOTH, bath, make_box, pair, stage, swap, widths

R_CUT = 0.6
SHORT_RANGED = {
    "pair": [pair("gaussian", "AA BB CC", sigma=0.3, r_cut=R_CUT, shift=True)],
    "swap": [swap("AB BC", epsilon=1.0, sigma=0.35, n=4, r_cut=R_CUT, shift=True)],
}
BOXES = {
    "wide": make_box([20, 21, 22], tilt=(0.2, -0.1, 0.3)),
    "flat": make_box([19, 24], tilt=(0.4, 0, 0)),
    # Two bonds reach most of the way round, so the halo holds several images of a bead.
    "narrow": make_box([6, 6.2, 6.1], tilt=(0.1, 0.2, -0.1)),
    # On 8 ranks a subdomain is thinner than a bond is long.
    "rod": make_box([6, 16, 6]),
}


@pytest.mark.parametrize(
    ("shape", "ranks"), [("wide", 1), ("wide", 8), ("flat", 6), ("narrow", 1), ("narrow", 5), ("rod", 3), ("rod", 8)]
)
def test_bonds_that_grow_far_beyond_every_cutoff(vitrimd, shape, ranks):
    box, dimensions = BOXES[shape], 2 if shape == "flat" else 3
    system = grow(np.random.default_rng(ranks), box, 12, dimensions=dimensions)
    # So soft that half the box costs 22 kT.
    half = widths(box)[:dimensions].min() / 2
    bonds = [spring(name, 44 / (half - 1) ** 2, 1.0) for name in "abc"]
    model = SHORT_RANGED | {"bond": bonds, "angle": ANGLES, "exclude_bonded": ranks % 2 == 1}
    stages = [stage(67 * 15, 0.005, thermostat=bath("langevin"), thermo_every=67, trajectory_every=67)]
    run = vitrimd.run({"system": system, **model, "stage": stages}, ranks=ranks)

    longest = [reference.bond_lengths(state).max() for state in states(run, system)]
    assert max(longest) > max(1.5 * longest[0], 3 * R_CUT, 0.4 * half)
    assert_rows_follow_frames(run, system, model)


@pytest.mark.parametrize(("model", "ranks"), [(POLYMER, 4), (EXCLUDING, 7)], ids=["plain", "excluding"])
def test_every_frame_of_a_melt_that_flies_through_the_ranks(vitrimd, model, ranks):
    system = grow(np.random.default_rng(ranks), make_box([6, 6.5, 7], tilt=(0.3, 0.2, -0.4)), 20, kT=3.0)
    system.velocity += [7.0, -6.0, 8.0]
    stages = [stage(53 * 15, thermo_every=53, trajectory_every=53)]
    assert_rows_follow_frames(vitrimd.run({"system": system, **model, "stage": stages}, ranks=ranks), system, model)


@pytest.mark.parametrize("links", [POLYMER, EXCLUDING], ids=["plain", "excluding"])
def test_energy_and_momentum_are_conserved(vitrimd, links):
    system = grow(np.random.default_rng(6), make_box([8, 8, 8]), 36)
    system.types = [name.replace("C", "A") for name in system.types]
    errors = []
    for factor in (1, 2):
        stages = [stage(2000 * factor, 0.001 / factor, thermo_every=5 * factor)]
        run = vitrimd.run({"system": system, **links, **SMOOTH, "stage": stages}, ranks=factor)
        thermo = run.thermo()
        errors.append(np.diff(thermo["total_energy"]).std())
        # Verlet errs by about (omega dt)**2 / 4 of the energy in motion, and omega is at most 60.
        assert np.ptp(thermo["total_energy"]) < (0.06 / factor) ** 2 / 4 * thermo["kinetic_energy"].mean()
        assert_allclose(run.final()["velocity"].sum(axis=0), 0, atol=1e-10)
    # First or third order would give 2 or 8.
    assert errors[0] / errors[1] == pytest.approx(4, rel=0.2)

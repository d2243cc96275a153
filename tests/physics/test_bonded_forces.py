"""Bonds, angles and exclusions at one instant: against finite differences, closed forms and brute force."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from support import reference
from support.compare import assert_same_forces
from support.engine import error_message
from support.polymers import EXCLUDING, POLYMER, bend, cosine, fene, grow, spring
from support.systems import System, make_box, stage, swap

# As in test_finite_differences.py.
STEP = 2e-5
TOLERANCE = 1e-4

# Each style alone, so that a stiffer one cannot hide it, with several types of it.
STYLES = {
    "harmonic bond": {"bond": [spring("a", 50.0, 0.8), spring("b", 20.0, 1.4), spring("c", 5.0, 0.0)]},
    "fene": {"bond": [fene("a"), fene("b", 5.0, 1.25), fene("c", 10.0, 40.0)]},
    "harmonic angle": {"angle": [bend("x", 5.0, 109.5), bend("y", 8.0, 180.0), bend("z", 2.0, 0.0)]},
    "cosine": {"angle": [cosine("x", 5.0), cosine("y", -2.0), cosine("z", 0.0)]},
}


def evaluate(vitrimd, system, model, ranks=None):
    return vitrimd.forces({"system": system, **model, "stage": [stage()]}, ranks=ranks)


def molecules(seed, lengths=(7.0, 7.5, 8.0), count=15, **keys):
    box = make_box(lengths, tilt=(0.3, -0.2, 0.1))
    return grow(np.random.default_rng(seed), box, count, dimensions=len(lengths), **keys)


@pytest.mark.parametrize("lengths", [(7.0, 7.5, 8.0), (15.0, 16.0)], ids=["3D", "2D"])
@pytest.mark.parametrize("style", STYLES)
def test_forces_and_virial_are_derivatives_of_the_energy(vitrimd, style, lengths):
    model = STYLES[style]
    system = replace(molecules(1, lengths), **{"angles" if "bond" in model else "bonds": ()})
    # One path both moves every particle at random and strains the box.
    direction = np.random.default_rng(2).uniform(-1, 1, system.position.shape)
    strain = np.array([[0.5, 0, 0], [0.9, -0.3, 0], [-0.7, 0.4, 0.2]])
    direction[:, system.dimensions :] = strain[system.dimensions :] = 0

    def energy(h):
        deformation = np.eye(3) + h * strain
        moved = replace(system, box=system.box @ deformation, position=system.position @ deformation + h * direction)
        return evaluate(vitrimd, moved, model)["energy"]["total"]

    found = evaluate(vitrimd, system, model)
    work = np.sum(found["forces"] * direction) + found["virial"] @ strain.T[reference.UPPER]
    slope = (energy(STEP) - energy(-STEP)) / (2 * STEP)
    assert -slope == pytest.approx(work, abs=TOLERANCE * np.linalg.norm(found["forces"]))
    assert_same_forces(found, reference.evaluate(system, model))


@pytest.mark.parametrize("term", [bend("x", 50.0, 180.0), cosine("x", 50.0)], ids=["harmonic", "cosine"])
def test_straight_and_almost_straight_chains(vitrimd, term):
    # Along no axis, so that the sine is left to rounding. At 1e-8, 1 - cos**2 would have lost it.
    along, across = np.array([[2, 3, 6], [3, -6, 2]]) / 7
    kinks = np.array([0, 1e-12, 1e-8, 1e-6, 1e-4])
    position = [[-along, 0 * along, np.cos(kink) * along + np.sin(kink) * across] for kink in kinks]
    angles = [("x", row, row + 1, row + 2) for row in range(0, 15, 3)]
    system = System(make_box([8, 8, 8]), ["A"] * 15, np.reshape(position, (15, 3)) + 0.123, angles=angles)
    forces = evaluate(vitrimd, system, {"angle": [term]})["forces"].reshape(5, 3, 3)
    # To first order, which leaves k * kink**2 along the chain. Forces are rounded to 2e-9.
    expected = 50.0 * kinks[:, None, None] * np.outer([-1, 2, -1], across)
    assert np.all(np.abs(forces - expected) < 1e-8 + 50.0 * kinks[:, None, None] ** 2)


def test_where_a_force_has_no_direction_it_is_zero(vitrimd):
    # Bonds of no length, and a straight and a folded angle that would rather be bent.
    position = [[1, 1, 1]] * 6 + [[-1, 0, 0], [0, 0, 0], [1, 0, 0], [2, 0, 0]]
    links = {"bonds": [("a", 0, 1), ("b", 2, 3), ("c", 4, 5)], "angles": [("x", 6, 7, 8), ("x", 8, 7, 9)]}
    model = {"bond": [spring("a", 10.0, 0.0), fene("b"), spring("c", 10.0, 1.0)], "angle": [bend("x", 3.0, 90.0)]}
    found = evaluate(vitrimd, System(make_box([8, 8, 8]), ["A"] * 10, position, **links), model)
    assert not found["forces"].any()
    assert_allclose([found["energy"][term] for term in ("bond", "angle")], [5.0, 3.0 * (np.pi / 2) ** 2])


@pytest.mark.parametrize("ranks", [1, 3, 8])
def test_exclusions_reach_the_sums_of_ghosts(vitrimd, ranks):
    # Every bead binds every other, so each bond would otherwise be a leg of several triplets.
    system = molecules(ranks, count=24, size=8, branching=0.7)
    model = {key: EXCLUDING[key] for key in ("exclude_bonded", "bond", "angle")}
    model["swap"] = [swap("AA AB BB", sigma=0.9, n=6, r_cut=1.7), swap("AC BC CC", epsilon=2.0, lam=1.0)]
    expected = reference.evaluate(system, model)
    unexcluded = reference.evaluate(system, model | {"exclude_bonded": False})
    assert 20 < expected["energy"]["swap_triplet"] < unexcluded["energy"]["swap_triplet"] / 2
    assert_same_forces(evaluate(vitrimd, system, model, ranks), expected)


@pytest.mark.parametrize(("model", "ranks"), [(POLYMER, 1), (EXCLUDING, 4)], ids=["plain", "excluding"])
def test_a_link_listed_twice_acts_twice(vitrimd, model, ranks):
    system = molecules(4)
    # Again as it was, turned round, and with another type.
    bonds = [*system.bonds[:20], *((name, j, i) for name, i, j in system.bonds[10:30])]
    bonds += [("a", i, j) for _, i, j in system.bonds[25:40]]
    system = replace(system, bonds=system.bonds + bonds, angles=system.angles + system.angles[:20])
    assert_same_forces(evaluate(vitrimd, system, model, ranks), reference.evaluate(system, model))


def test_a_ring_of_three_and_a_chain_bonded_to_its_own_image(vitrimd):
    ring = [[0, 1.5, 0], [1, 1.5, 0.1], [0.5, 1.4, 1]]
    endless = [[x, 0.2 * (x % 2), 0] for x in range(-2, 2)]
    loops = [[0, 1, 2, 0, 1], [3, 4, 5, 6, 3, 4]]
    bonds = [("abc"[n % 3], *loop[n : n + 2]) for loop in loops for n in range(len(loop) - 2)]
    angles = [("xyz"[n % 3], *loop[n : n + 3]) for loop in loops for n in range(len(loop) - 2)]
    system = System(make_box([4, 4, 4]), list("ABCABCA"), ring + endless, bonds=bonds, angles=angles)
    assert_same_forces(evaluate(vitrimd, system, EXCLUDING, ranks=2), reference.evaluate(system, EXCLUDING))


@pytest.mark.parametrize(("noun", "name"), [("bond", "c"), ("angle", "z")])
def test_a_type_with_no_term_is_refused(vitrimd, noun, name):
    config = {"system": molecules(5), **POLYMER, noun: POLYMER[noun][:2], "stage": [stage()]}
    message = error_message(vitrimd.run(config, ranks=3, status=2).log)
    assert f"{noun}s of type `{name}`" in message
    assert f"[[{noun}]]" in message

"""A bond type's own `exclude` replaces `exclude_bonded`, either way."""

from dataclasses import replace

import gsd.hoomd
import numpy as np
import pytest

from support import reference
from support.compare import assert_same_forces, assert_same_results
from support.engine import error_message
from support.polymers import EXCLUDING, grow, spring
from support.systems import System, bath, make_box, nearest_image, pair, stage, swap

# Every bead binds every other, so a bond that does not exclude is a leg of several triplets.
STICKY = {
    "pair": [pair("wca", "AA AB AC BB BC CC", sigma=0.95)],
    "swap": [swap("AA AB BB", sigma=0.9, n=6, r_cut=1.7), swap("AC BC CC", epsilon=2.0, lam=1.0)],
    "angle": EXCLUDING["angle"],
}


def model(default, **own):
    bonds = [term | ({"exclude": own[term["type"]]} if term["type"] in own else {}) for term in EXCLUDING["bond"]]
    return STICKY | {"exclude_bonded": default, "bond": bonds}


@pytest.fixture(scope="module")
def branched():
    system = grow(np.random.default_rng(3), make_box([7.0, 7.5, 8.0], tilt=(0.3, -0.2, 0.1)), 24, 8, branching=0.7)
    # Some pairs have a bond that excludes and one that does not.
    return replace(system, bonds=system.bonds + [("b", i, j) for _, i, j in system.bonds[:20]])


@pytest.mark.parametrize(
    ("terms", "ranks", "on_gpu"),
    [(model(False, b=True), 4, False), (model(True, b=False), 3, False), (model(True, a=False, c=True), 2, True)],
    ids=["one excludes", "one does not", "gpu"],
)
def test_the_forces(vitrimd, branched, terms, ranks, on_gpu):
    expected = reference.evaluate(branched, terms)
    all_, none = (reference.evaluate(branched, model(default))["energy"] for default in (True, False))
    for term in ("pair", "swap_triplet"):
        assert all_[term] + 1 < expected["energy"][term] < none[term] - 1
    engine = vitrimd.on_gpu() if on_gpu else vitrimd
    assert_same_forces(engine.forces({"system": branched, **terms, "stage": [stage()]}, ranks=ranks), expected)


def test_the_same_bits_on_any_layout(vitrimd, branched):
    moving = replace(branched, velocity=branched.velocity + 5.0)
    stages = [stage(150, 0.002, thermo_every=25, trajectory_every=50, stress_every=7)]
    config = vitrimd.write({"system": moving, **model(True, a=False, c=True), "stage": stages})
    expected = vitrimd.run(config, ranks=None)
    halfway = vitrimd.run(config, "--max-steps", 70, ranks=3)
    assert_same_results(vitrimd.on_gpu().run(config, "--resume", ranks=2, out=halfway.out), expected)


def test_the_builder_gives_each_type_its_own_length(vitrimd):
    chains = [{"count": 20, "length": 6, "type": "M", "bond": name} for name in ("short", "held")]
    config = {
        "system": {"density": 0.3, "chains": chains},
        "pair": [pair("wca", "MM")],
        "bond": [spring("short", 400.0, 0.7) | {"exclude": True}, spring("held", 400.0, 0.7)],
        "stage": [stage(thermostat=bath("langevin"))],
    }
    start = vitrimd.run(config, ranks=None).final()
    bonds = np.diff(start["position"].reshape(2, 20, 6, 3), axis=2)
    found = np.linalg.norm(nearest_image(bonds, start["box"]), axis=-1).mean(axis=(1, 2))
    r = np.linspace(0.4, 1.12, 1000)
    stretching = 200 * (r - 0.7) ** 2
    expected = [np.average(r, weights=r * r * np.exp(-u)) for u in (stretching, stretching + 4 * (r**-12 - r**-6))]
    # Four standard errors of 100 bonds with a spread of √(kT/k).
    assert found == pytest.approx(expected, abs=0.02)


def test_an_angle_has_no_such_key(vitrimd, branched):
    config = {"system": branched, **model(False), "stage": [stage()]}
    config["angle"] = [term | {"exclude": True} for term in config["angle"]]
    assert "`exclude`" in error_message(vitrimd.launch("check", vitrimd.write(config), ranks=None, status=2).stderr)


@pytest.mark.parametrize("default", [False, True])
def test_convert_finds_no_swap_bond_beside_a_bond_that_excludes(vitrimd, default):
    position = [[x, y, 0] for y in (-2, 2) for x in (0, 0.9)]
    system = System(make_box([9, 9, 9]), list("ABAB"), position, bonds=[("plain", 0, 1), ("own", 2, 3)])
    # The config has the types in another order than the file.
    bonds = [spring("own", 9.0, 0.9) | {"exclude": not default}, spring("plain", 9.0, 0.9)]
    terms = {"exclude_bonded": default, "swap": [swap("AB")], "bond": bonds}
    config = vitrimd.write({"system": system, **terms, "stage": [stage()]})
    vitrimd.launch("convert", config.with_suffix(".gsd"), "found.gsd", "--swap-bonds", config, ranks=None)
    with gsd.hoomd.open(vitrimd.folder / "found.gsd") as file:
        found = file[0].bonds
    assert found.group[found.typeid == found.types.index("swap:A-B")].tolist() == [[2, 3] if default else [0, 1]]

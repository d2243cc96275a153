"""The Morse style as a pair, a bond and a swap well."""

import numpy as np
import pytest

from support import reference
from support.compare import assert_same_bits, assert_same_forces
from support.engine import error_message
from support.polymers import POLYMER, grow
from support.systems import bath, between, make_box, pair, stage


def morse(epsilon, alpha, r0, **keys):
    return {"style": "morse", "epsilon": epsilon, "alpha": alpha, "r0": r0, **keys}


WELL = morse(4.0, 6.0, 1.0, between=between("AB"), r_cut=1.7, shift=True) | {"lambda": 1.3}
# A-A has four styles at once.
MODEL = POLYMER | {
    "pair": [
        *POLYMER["pair"],
        pair("lj", "AA", epsilon=0.2, r_cut=2.0),
        morse(0.8, 3.0, 1.2, between=between("AA BB"), r_cut=2.1, shift=True),
        morse(0.5, 0.5, 1.0, between=between("AC"), r_cut=1.9),
    ],
    "swap": [WELL, *POLYMER["swap"][1:]],
    "bond": [morse(40.0, 2.0, 1.05, type="a"), *POLYMER["bond"][1:]],
}


@pytest.fixture(autouse=True)
def morse_in_the_reference(monkeypatch):
    def energy(term, r):
        stretch = term["alpha"] * (r - term["r0"])
        return term["epsilon"] * (np.exp(-2 * stretch) - 2 * np.exp(-stretch))

    monkeypatch.setitem(reference.STYLES, "morse", energy)
    monkeypatch.setitem(reference.MINIMA, "morse", lambda term: term["r0"])


@pytest.fixture(scope="module")
def polymers():
    return grow(np.random.default_rng(2), make_box([8.0, 8.5, 9.0]), 30)


def test_against_brute_force(vitrimd, polymers):
    expected = reference.evaluate(polymers, MODEL)
    assert expected["energy"]["swap_triplet"] > 0
    assert_same_forces(vitrimd.forces(MODEL | {"system": polymers, "stage": [stage()]}, ranks=2), expected)


def test_a_stage_changes_the_depth_of_the_well(vitrimd, polymers):
    change = {"between": between("AB"), "epsilon": 7.0}
    found = vitrimd.forces(MODEL | {"system": polymers, "stage": [stage(swap=change)]})
    assert_same_forces(found, reference.evaluate(polymers, MODEL | {"swap": [WELL | change, *MODEL["swap"][1:]]}))


def test_the_same_bits_on_any_layout_and_across_a_resume(vitrimd, polymers):
    stages = [stage(200, thermostat=bath("langevin"), thermo_every=20, bonds_every=20)]
    config = vitrimd.write(MODEL | {"system": polymers, "stage": stages})
    whole, run = vitrimd.run(config), vitrimd.run(config, "--max-steps", 90, ranks=3)
    vitrimd.on_gpu().run(config, "--resume", out=run.out)
    assert_same_bits(run.final(), whole.final())
    assert_same_bits(run.thermo(), whole.thermo())
    assert_same_bits(run.table("bonds.csv"), whole.table("bonds.csv"))


def test_the_builder_makes_a_melt_of_it(vitrimd):
    chains = [{"count": count, "sequence": [end, "M", "M", "M", end]} for count, end in [(30, "A"), (20, "B")]]
    repulsion = morse(1.0, 6.0, 1.12, between=between("MM AM BM AA BB"), r_cut=1.12, shift=True)
    model = {"pair": [repulsion], "swap": [WELL | {"epsilon": 12.0}], "bond": [morse(60.0, 2.0, 1.0, type="spring")]}
    stages = [stage(2000, 0.003, thermostat=bath("bussi") | {"tau": 0.1}, thermo_every=100)]
    run = vitrimd.run(model | {"system": {"density": 0.8, "chains": chains}, "stage": stages})
    assert run.summary()["warnings"] == []
    # kT of 250 beads scatters by 0.05.
    assert np.abs(run.thermo()["kT"] - 1).max() < 5 * 0.05
    assert run.thermo()["bond_count"][-1] > 0


def test_a_well_that_is_cut_before_its_minimum_is_refused(vitrimd, polymers):
    run = vitrimd.run(MODEL | {"swap": [WELL | {"r_cut": 0.9}], "system": polymers, "stage": [stage()]}, status=2)
    assert "r_min = 1.0" in error_message(run.log)

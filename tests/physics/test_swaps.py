"""Swaps and breaks whose every detail is known: the particles are too heavy for any force to deflect."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from support.bonds import findings, table
from support.engine import error_message
from support.systems import System, make_box, pair, stage, swap

WELL = swap("AB", sigma=0.8, n=10, lam=1.0)
# Where 4(x - x**2) = 1/2, with x = (sigma/r)**n: 0.9694.
REACH = 0.8 * ((1 - math.sqrt(0.5)) / 2) ** -0.1
START = 3.95  # the B crosses the box's face at x = 4 on its way


def passage(rival, types="AAB", **keys):
    """The last particle moves at speed 1 from the second, 0.9 behind it, towards the first, `rival` ahead."""
    position = [[START + rival - 8, 1, 2], [START - 0.9, 1, 2], [START, 1, 2]]
    system = System(make_box([8, 6, 6]), list(types), position, [[0, 0, 0], [0, 0, 0], [1, 0, 0]], [1e6] * 3)
    return {"system": system, "swap": [WELL], "stage": [stage(150, **{"bonds_every": 1} | keys)]}


def first_step_after(time):
    return math.ceil(time / 0.001)


@pytest.mark.parametrize("ranks", [None, 4])
def test_a_swap_has_its_time_place_and_particles(vitrimd, ranks):
    run = vitrimd.run(passage(rival=1.0), ranks=ranks)
    arrives, leaves = first_step_after(1.0 - REACH), first_step_after(REACH - 0.9)
    time = leaves * 0.001
    expected = {"step": leaves, "time": time, "x": START + time - 8, "y": 1, "z": 2}
    expected |= {"site": 2, "old_partner": 1, "new_partner": 0}
    swaps = table(run, "swaps.csv")
    assert list(swaps) == list(expected)
    # Forces below 100 move a mass of 1e6 by under 1e-6 in this time.
    assert_allclose(list(swaps.values()), [[value] for value in expected.values()], atol=1e-6)

    counts, step = table(run, "bonds.csv"), np.arange(151)
    both = (arrives <= step) & (step < leaves)
    expected = {"step": step, "time": step * 0.001, "share": 1 + both, "bonds:A-B": 1 + both}
    expected |= {"swaps:A-B": step >= leaves, "breaks:A-B": 0, "free:A": ~both, "single:A": 1 + both, "multiple:A": 0}
    expected |= {"free:B": 0, "single:B": ~both, "multiple:B": both}
    assert list(counts) == list(expected)
    for column, values in expected.items():
        assert_array_equal(counts[column], values, err_msg=column)
    found = findings(run)
    assert (found["swaps"], found["breaks"]) == ({"A-B": 1}, {"A-B": 0})
    assert found["swap_rate"]["A-B"] == pytest.approx(1 / 0.15)


def test_losing_the_partner_first_is_a_break(vitrimd):
    run = vitrimd.run(passage(rival=1.07), ranks=3)
    counts = table(run, "bonds.csv")
    assert_array_equal(counts["breaks:A-B"], counts["step"] >= first_step_after(REACH - 0.9))
    assert counts["bonds:A-B"][-1] == 1
    assert (findings(run)["swaps"], findings(run)["breaks"]) == ({"A-B": 0}, {"A-B": 1})
    assert table(run, "swaps.csv")["step"].size == 0


def test_a_partner_replaced_between_two_samples_is_a_swap(vitrimd):
    run = vitrimd.run(passage(rival=1.07, bonds_every=150, swap_events=False), ranks=None)
    found = findings(run)
    assert (found["swaps"], found["breaks"], found["bond_lifetime"]) == ({"A-B": 1}, {"A-B": 0}, {"A-B": None})
    assert "too coarse" in found["warnings"][0]
    assert not (run.out / "run/swaps.csv").exists()


def test_a_swap_between_chemistries_counts_for_the_bond_that_ends(vitrimd):
    config = passage(rival=1.0, types="CAB") | {"pair": [pair("gaussian", "BC", r_cut=1.5, bond_distance=0.95)]}
    run = vitrimd.run(config, ranks=None)
    assert findings(run)["swaps"] == {"A-B": 1, "B-C": 0}
    counts = table(run, "bonds.csv")
    assert_array_equal(counts["bonds:B-C"][[49, 51]], [0, 1])


def test_a_run_too_short_for_the_decay_says_so_and_gives_no_lifetime(vitrimd):
    run = vitrimd.run(passage(rival=1.0), "--set", "stage.run.steps=20", ranks=None)
    found = findings(run)
    assert (found["bond_lifetime"], found["bond_lifetime_error"]) == ({"A-B": None}, {"A-B": None})
    (warning,) = (warning for warning in found["warnings"] if "A-B" in warning)
    assert "too short" in warning
    assert warning in run.log


def test_type_names_stay_text_in_headers(vitrimd):
    a, b = "=1+1", 'b,"x"'
    config = passage(rival=1.0, types=[a, a, b]) | {"swap": [WELL | {"between": [[a, b]]}]}
    run = vitrimd.run(config, ranks=None)
    assert list(table(run, "bond_correlation.csv")) == ["time", f"'{a}-{b}"]
    assert {f"swaps:{a}-{b}", f"free:{a}", f"multiple:{b}"} < set(table(run, "bonds.csv"))
    assert findings(run)["swaps"] == {f"{a}-{b}": 1}


@pytest.mark.parametrize(
    ("keys", "terms", "words"),
    [
        ({"bonds_every": 5}, [], "`bonds_every` has nothing to measure"),
        ({"network_every": 5}, [], "`network_every` has nothing to measure"),
        ({"swap_events": True}, [WELL], "Add `bonds_every`"),
        ({"bonds_every": 0}, [WELL], "`bonds_every` must be a whole number from 1"),
    ],
)
def test_sampling_that_cannot_be_done_is_refused(vitrimd, keys, terms, words):
    config = passage(rival=1.0) | {"swap": terms, "stage": [stage(1, **keys)]}
    assert words in error_message(vitrimd.run(config, ranks=None, status=2).log)

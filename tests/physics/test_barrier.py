"""The energy landscape of a swap, in closed form: a B between two partners."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from support.reference import r_min
from support.systems import System, make_box, stage, swap

EPSILON = 3.0
ROUNDING = 1e-6  # a few terms on a grid of about 1e-9, times slopes of about 100


def triplets(vitrimd, swaps, legs, types="BAA"):
    """Evaluates one right-angled triplet for each pair of leg lengths, out of each other's reach."""
    position = [[[0, 0, 5 * k], [first, 0, 5 * k], [0, second, 5 * k]] for k, (first, second) in enumerate(legs)]
    system = System(make_box([10, 10, 10 * len(legs)]), list(types) * len(legs), np.concatenate(position))
    return vitrimd.forces({"system": system, "swap": swaps, "stage": [stage()]})


@pytest.mark.parametrize(("lam", "shift"), [(1.0, False), (1.7, True)])
def test_two_full_bonds_lie_lambda_minus_one_above_one(vitrimd, lam, shift):
    term = swap("AB", epsilon=EPSILON, lam=lam, shift=shift)
    energy = triplets(vitrimd, [term], [(r_min(term), r_min(term))])["energy"]
    assert energy["swap_pair"] == pytest.approx(-2 * EPSILON, abs=ROUNDING)
    assert energy["total"] + EPSILON == pytest.approx((lam - 1) * EPSILON, abs=ROUNDING)


@pytest.mark.parametrize("lam", [1.1, 4.0])
def test_the_pass_lies_one_minus_one_over_lambda_above_a_bond(vitrimd, lam):
    term = swap("AB", epsilon=EPSILON, lam=lam)
    # The outer root of 4(x - x**2) = 1/lambda, with x = (sigma/r)**n.
    r = term["sigma"] * ((1 - np.sqrt(1 - 1 / lam)) / 2) ** (-1 / term["n"])
    found = triplets(vitrimd, [term], [(r, r)])
    assert found["energy"]["total"] + EPSILON == pytest.approx((1 - 1 / lam) * EPSILON, abs=ROUNDING)
    assert_allclose(found["forces"], 0, atol=ROUNDING)


@pytest.mark.parametrize("rival_epsilon", [EPSILON, EPSILON / 2])
def test_at_lambda_one_a_rival_approaches_for_free(vitrimd, rival_epsilon):
    bond = swap("AB", epsilon=EPSILON, lam=1.0)
    rival = swap("BC", epsilon=rival_epsilon, sigma=0.9, n=7, lam=1.0)
    legs = [(r_min(bond), r) for r in np.linspace(r_min(rival), 1.6, 12)]
    found = triplets(vitrimd, [bond, rival], legs, types="BAC")
    assert found["energy"]["total"] == pytest.approx(-EPSILON * len(legs), abs=ROUNDING)
    assert_allclose(found["forces"], 0, atol=ROUNDING)

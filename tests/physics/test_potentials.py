"""Each style and option of the potentials against the brute-force sum."""

import numpy as np
import pytest

from support import reference
from support.compare import assert_same_forces
from support.systems import MIXTURE, make_box, pair, scatter, stage, swap

MODELS = {
    "wca": {"pair": [pair("wca", "AA AB CC", epsilon=1.7, sigma=1.1)]},
    "lj": {"pair": [pair("lj", "AA BC", epsilon=0.6, sigma=0.95, r_cut=2.5)]},
    "lj shifted": {"pair": [pair("lj", "AA BC", epsilon=0.6, sigma=0.95, r_cut=1.6, shift=True)]},
    "gaussian": {"pair": [pair("gaussian", "AB BB", epsilon=3.0, sigma=0.7, r_cut=2.0)]},
    "gaussian shifted well": {"pair": [pair("gaussian", "AB BB", epsilon=-3.0, sigma=0.7, r_cut=1.5, shift=True)]},
    "two styles on a pair": {"pair": [pair("wca", "AA AB"), pair("gaussian", "BA", epsilon=-2.0, r_cut=2.2)]},
    "pair and swap on a pair": {"pair": [pair("wca", "AB")], "swap": [swap("AB", sigma=1.0)]},
    "n even": {"swap": [swap("AB", sigma=0.95, n=12)]},
    "n odd": {"swap": [swap("AB", sigma=0.95, n=7)]},
    "n real": {"swap": [swap("AB", sigma=0.95, n=9.37)]},
    "n 1": {"swap": [swap("AB", sigma=0.6, n=1, r_cut=2.0)]},
    "n below 1": {"swap": [swap("AB", sigma=0.5, n=0.6, r_cut=2.2)]},
    "n steep and odd": {"swap": [swap("AB", sigma=0.96, n=101, r_cut=1.3)]},
    "n steep and real": {"swap": [swap("AB", sigma=0.96, n=80.5, r_cut=1.3)]},
    "shifted deep cut": {"swap": [swap("AB", sigma=0.95, n=6, r_cut=1.3, shift=True)]},
    "high lambda": {"swap": [swap("AB", sigma=0.95, lam=10.0)]},
    "low lambda": {"swap": [swap("AB", sigma=0.95, lam=0.5)]},
    "self-binding": {"swap": [swap("AA", sigma=0.95)]},
    "one chemistry on many pairs": {"swap": [swap("AA AB CB", sigma=0.95)]},
    # The deeper well has the smaller lambda * epsilon, so the minimum must be that of the products.
    "crossed weights": {"swap": [swap("AB", epsilon=4.0, lam=1.0), swap("BC", epsilon=3.0, lam=2.0, n=6)]},
    "equal weights": {"swap": [swap("AB", epsilon=4.0, lam=1.0), swap("BC", epsilon=2.0, lam=2.0, n=6)]},
    "everything": MIXTURE,
}


@pytest.fixture(scope="module")
def liquid():
    return scatter(np.random.default_rng(1), make_box([7.0, 7.5, 8.0]), 240, "ABC")


@pytest.mark.parametrize("name", MODELS)
def test_against_brute_force(vitrimd, liquid, name):
    found = vitrimd.forces({"system": liquid, **MODELS[name], "stage": [stage()]}, ranks=2)
    assert_same_forces(found, reference.evaluate(liquid, MODELS[name]))

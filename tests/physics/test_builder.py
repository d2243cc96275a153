"""The builder of bead mixtures."""

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from support.compare import assert_same_bits
from support.engine import error_message
from support.systems import bath, nearest_image, pair, stage, swap

KT = 0.7


def mixture(model=None, **system):
    """B is written first, so that the written order is not the alphabet's."""
    return {
        "system": {"beads": {"B": 200, "A": 300}, **system},
        "types": {"B": {"mass": 4.0}},
        **(model or {"pair": [pair("wca", "AA BB")], "swap": [swap("AB", sigma=1.0, r_cut=1.6)]}),
        "stage": [stage(thermostat=bath("bussi", KT))],
    }


def distances(state):
    r = np.linalg.norm(nearest_image(state["position"][:, None] - state["position"], state["box"]), axis=2)
    np.fill_diagonal(r, np.inf)
    return r


@pytest.fixture(scope="module")
def dilute(module_vitrimd):
    return module_vitrimd.run(mixture(density=0.125))


@pytest.mark.parametrize(("dimensions", "density"), [(3, 0.125), (3, 1.0), (2, 0.85)])
def test_a_density_is_met_without_overlaps(vitrimd, dimensions, density):
    start = vitrimd.run(mixture(density=density, dimensions=dimensions), ranks=2).final()
    side = (500 / density) ** (1 / dimensions)
    assert_allclose(start["box"][:dimensions], side * np.eye(3)[:dimensions], rtol=1e-10)
    assert distances(start).min() > 1 - 1e-9
    assert not start["position"][:, dimensions:].any()
    assert not start["velocity"][:, dimensions:].any()


@pytest.mark.parametrize("box", [[6.0, 9.0, 14.0], [20.0, 45.0]], ids=["3D", "2D"])
def test_a_box_is_taken_as_given(vitrimd, box):
    start = vitrimd.run(mixture(box=box, dimensions=len(box))).final()
    assert_allclose(np.diag(start["box"])[: len(box)], box)
    assert distances(start).min() > 1 - 1e-9


def test_each_pair_of_types_keeps_its_own_sigma(vitrimd):
    model = {
        "pair": [pair("wca", "BB", sigma=1.5), pair("lj", "AA", sigma=0.6, r_cut=1.5)],
        "swap": [swap("AB", sigma=0.9)],
    }
    # Too dense for all beads to keep the largest sigma.
    r = distances(vitrimd.run(mixture(model, density=0.5)).final())
    assert r[:200, :200].min() > 1.5 - 1e-9
    assert r[200:, 200:].min() > 0.6 - 1e-9
    assert r[:200, 200:].min() > 0.9 - 1e-9


def test_ids_follow_the_written_order(dilute):
    with h5py.File(dilute.out / "checkpoint.h5") as file:
        assert_array_equal(file["particles/trajectory/mass"], [4.0] * 200 + [1.0] * 300)


def test_each_type_fills_the_box(dilute):
    start = dilute.final()
    fractions = start["position"] @ np.linalg.inv(start["box"]) % 1
    for beads in (fractions[:200], fractions[200:]):
        assert stats.kstest(beads, "uniform").pvalue.min() > 1e-5


def test_velocities_are_maxwellian_at_exactly_kt_with_no_momentum(dilute):
    velocity, mass = dilute.final()["velocity"], np.repeat([4.0, 1.0], [200, 300])
    assert_allclose(mass @ velocity, 0, atol=1e-6)  # 500 terms, each summed on a grid of about 1e-9
    assert np.sum(mass @ velocity**2) / (3 * 499) == pytest.approx(KT)
    reduced = velocity * np.sqrt(mass / KT)[:, None]
    for beads in (reduced[:200], reduced[200:]):
        assert stats.kstest(beads.ravel(), "norm").pvalue > 1e-5


def test_the_start_depends_on_the_seed_and_not_on_the_ranks(vitrimd):
    config = mixture(density=0.9)
    start = vitrimd.run(config).final()
    assert_same_bits(vitrimd.run(config, ranks=5).final(), start)
    other = vitrimd.run(config | {"seed": 2}).final()
    assert np.mean(other["position"] != start["position"]) > 0.5
    assert np.all(other["velocity"] != start["velocity"])


def test_more_than_close_packing_is_refused(vitrimd):
    run = vitrimd.run(mixture(density=1.5), ranks=2, status=2)
    assert "dens" in error_message(run.log)
    assert not run.out.exists()

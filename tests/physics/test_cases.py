"""The reference cases: values that came from other programs."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from support import reference
from support.compare import assert_same_forces, assert_same_places
from support.systems import CASES, case, case_expected, case_start

NAMES = sorted(path.parent.name for path in CASES.glob("*/config.toml"))


@pytest.mark.parametrize("ranks", [1, 3, 8])
@pytest.mark.parametrize("name", NAMES)
def test_energies_virial_and_forces(vitrimd, name, ranks):
    found, expected = vitrimd.forces(CASES / name / "config.toml", ranks=ranks), case_expected(name)
    assert_same_forces(found, expected)
    assert ("torques" in found) == ("torques" in expected)
    if "torques" in expected:
        assert_allclose(found["torques"], expected["torques"], atol=1e-7 * np.abs(expected["torques"]).max())


@pytest.mark.parametrize("name", NAMES)
def test_positions_after_200_steps(vitrimd, name):
    expected = case_expected(name)
    final = vitrimd.run(CASES / name / "config.toml", ranks=4).final()
    # Forces rounded to 1e-9 start a divergence that steep wells amplify. HOOMD-blue splits a
    # body's rotation in another way, which differs at the order of dt².
    distance = 1e-3 if "torques" in expected else 1e-5
    assert_same_places(final["position"], expected["final_positions"], expected["box"], distance)


@pytest.mark.parametrize("name", [name for name in NAMES if "torques" not in case_expected(name)])
def test_the_brute_force_reference_agrees(name):
    # The files hold 12 digits.
    assert_same_forces(reference.evaluate(case_start(name), case(name)), case_expected(name), share=1e-10)


def test_the_reference_integrator_agrees():
    expected = case_expected("small-box")
    final = reference.verlet(case_start("small-box"), case("small-box"), steps=200, dt=0.001)
    assert_same_places(final.position, expected["final_positions"], expected["box"], distance=1e-9)

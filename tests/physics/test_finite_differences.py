"""Forces and virial are the derivatives of the energy that the engine itself reports."""

from dataclasses import replace

import numpy as np
import pytest

from support.reference import UPPER
from support.systems import MIXTURE, make_box, scatter, stage

# Central differences err by STEP**2 times the third derivative, and by the energy's rounding (1e-8) over STEP.
# Both stay under a tenth of TOLERANCE, which is a share of the gradient's length.
STEP = 2e-5
TOLERANCE = 1e-4


@pytest.fixture(params=[([5.0, 5.5, 6.0], 90), ([10.0, 11.0], 66)], ids=["3D", "2D"])
def system(request):
    lengths, count = request.param
    box = make_box(lengths, tilt=(0.3, -0.2, 0.1))
    return scatter(np.random.default_rng(2), box, count, "ABC", dimensions=len(lengths), gap=0.9)


def evaluate(vitrimd, system):
    return vitrimd.forces({"system": system, **MIXTURE, "stage": [stage()]})


def derivative(vitrimd, path):
    ahead, behind = (evaluate(vitrimd, path(h))["energy"]["total"] for h in (STEP, -STEP))
    return (ahead - behind) / (2 * STEP)


def test_forces(vitrimd, system):
    # Moving all particles at random tests every component in one difference.
    direction = np.random.default_rng(3).uniform(-1, 1, system.position.shape)
    direction[:, system.dimensions :] = 0
    forces = evaluate(vitrimd, system)["forces"]
    slope = derivative(vitrimd, lambda h: replace(system, position=system.position + h * direction))
    assert -slope == pytest.approx(np.sum(forces * direction), abs=TOLERANCE * np.linalg.norm(forces))


def test_virial(vitrimd, system):
    # Lower triangular, as a box must stay, with another weight on each component.
    strain = np.array([[0.5, 0, 0], [0.9, -0.3, 0], [-0.7, 0.4, 0.2]])
    strain[system.dimensions :] = 0

    def strained(h):
        deformation = np.eye(3) + h * strain
        return replace(system, box=system.box @ deformation, position=system.position @ deformation)

    virial = evaluate(vitrimd, system)["virial"]
    slope = derivative(vitrimd, strained)
    assert -slope == pytest.approx(virial @ strain.T[UPPER], abs=TOLERANCE * np.linalg.norm(virial))

"""`replicate` joins each bond that crosses a face to the right copy."""

import numpy as np
import pytest

from support import reference
from support.compare import assert_same_forces
from support.molecules import lasting_of_h5md
from support.polymers import EXCLUDING, grow
from support.systems import System, make_box, stage, write_gsd


def replicated(vitrimd, system, images, copies):
    path = vitrimd.folder / "start.gsd"
    write_gsd(path, system.chunks() | ({} if images is None else {"particles/image": images.astype(np.int32)}))
    return {"system": {"file": str(path), "replicate": copies}, **EXCLUDING, "stage": [stage()]}


def assert_copies_feel_the_same(vitrimd, system, config, ranks):
    count, one = np.prod(config["system"]["replicate"]), reference.evaluate(system, EXCLUDING)
    expected = {
        "energy": {term: count * value for term, value in one["energy"].items()},
        "virial": count * one["virial"],
        "forces": np.tile(one["forces"], (count, 1)),
    }
    assert_same_forces(vitrimd.forces(config, ranks=ranks), expected)


@pytest.mark.parametrize("images", ["right", "none", "wrong"])
@pytest.mark.parametrize(
    ("lengths", "copies", "ranks"), [([5, 5.5, 6], [3, 1, 2], 4), ([11, 12], [2, 3, 1], 1)], ids=["3D", "2D"]
)
def test_molecules_across_faces(vitrimd, images, lengths, copies, ranks):
    rng = np.random.default_rng(8)
    system = grow(rng, make_box(lengths, tilt=(0.3, -0.2, 0.1)), 10, dimensions=len(lengths))
    assert sum((system.image[i] != system.image[j]).any() for _, i, j in system.bonds) >= 3
    given = {"right": system.image, "none": None, "wrong": rng.integers(-4, 5, system.image.shape)}[images]
    assert_copies_feel_the_same(vitrimd, system, replicated(vitrimd, system, given, copies), ranks)


def test_right_images_keep_each_molecule_whole_and_in_one_copy(vitrimd):
    system = grow(np.random.default_rng(9), make_box([5, 5.5, 6], tilt=(0.3, -0.2, 0.1)), 10)
    run = vitrimd.run(replicated(vitrimd, system, system.image, [2, 2, 3]), ranks=3)
    bonds = lasting_of_h5md(run.out / "checkpoint.h5")["bond"]
    firsts = range(0, 12 * 60, 60)
    assert sorted(bonds) == sorted((name, i + first, j + first) for name, i, j in system.bonds for first in firsts)
    unwrapped = run.final()["unwrapped"]
    assert max(np.linalg.norm(unwrapped[i] - unwrapped[j]) for _, i, j in bonds) < 1.16


def test_a_chain_without_ends(vitrimd):
    # It closes through a face, so no images could keep it whole.
    position = [[x, 0.3 * (x % 2), 0.1 * x * x] for x in range(-2, 2)]
    bonds = [("abca"[row], row, (row + 1) % 4) for row in range(4)]
    angles = [("xyzx"[row], row, (row + 1) % 4, (row + 2) % 4) for row in range(4)]
    system = System(make_box([4, 4, 4]), list("ABCA"), position, bonds=bonds, angles=angles)
    assert_copies_feel_the_same(vitrimd, system, replicated(vitrimd, system, None, [3, 2, 1]), ranks=2)

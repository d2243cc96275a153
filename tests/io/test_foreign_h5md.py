"""The H5MD files of other programs."""

import h5py
import MDAnalysis
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from support.engine import error_message
from support.lammps import converted
from support.systems import stage

RNG = np.random.default_rng(6)
POSITION, VELOCITY = RNG.uniform(-4, 4, (3, 5, 3)), RNG.normal(size=(3, 5, 3))
IMAGE, SPECIES, STEPS = RNG.integers(-2, 3, (3, 5, 3)), np.array([3, 1, 1, 3, 2]), np.array([0, 50, 100])
SIDES = np.array([[8.0, 9, 10], [8.5, 9, 10], [9, 9, 10]])
UNWRAPPED = POSITION + IMAGE * SIDES[:, None]


def write(vitrimd, axes=3, **changes):
    """As `dump h5md` of LAMMPS lays it out. An element is an array, or steps and an array for each."""
    elements = {
        "position": (STEPS, POSITION[..., :axes]),
        "image": (STEPS, IMAGE[..., :axes]),
        "velocity": (STEPS[::2], VELOCITY[::2, :, :axes]),
        "species": (STEPS[:1], SPECIES[None]),
        "box/edges": (STEPS, SIDES[:, :axes]),
    }
    with h5py.File(vitrimd.folder / "in.h5", "w") as file:
        file.create_group("h5md").attrs["version"] = [1, 0]
        group = file.create_group("particles/all")
        group.create_group("box").attrs.update(dimension=axes, boundary=np.array(["periodic"] * axes, "S9"))
        for name, element in (elements | changes).items():
            if isinstance(element, tuple):
                group[f"{name}/step"], group[f"{name}/value"] = element
                group[f"{name}/time"] = element[0] * 0.005
            elif element is not None:
                group[name] = element
    return "in.h5"


@pytest.mark.parametrize("axes", [2, 3])
def test_the_layout_of_lammps(vitrimd, axes):
    found = converted(vitrimd, write(vitrimd, axes, force=(STEPS, VELOCITY)))
    kept = np.arange(3) < axes
    assert found["dimensions"] == axes
    assert_allclose(found["unwrapped"], UNWRAPPED * kept, atol=1e-12)
    assert_array_equal(found["velocity"], VELOCITY * kept * np.array([1, 0, 1])[:, None, None])
    assert_array_equal(np.array(found["types"], int)[found["species"]], SPECIES)
    assert_array_equal(found["step"], STEPS)
    assert_allclose(found["time"], STEPS * 0.005)
    for words in ('left out: "force"\n', "`velocity` lacks some steps", "no `mass`"):
        assert found["log"].count(words) == 1


def test_it_starts_a_run_on_several_ranks(vitrimd):
    ids, masses = np.array([7, 0, 3, 12, 5]), np.arange(1.0, 6)
    system = {"file": write(vitrimd, id=ids, mass=masses, species=SPECIES - 1), "order": "id"}
    run = vitrimd.run({"system": system, "stage": [stage(0)]}, ranks=4)
    found, order = converted(vitrimd, run.out / "checkpoint.h5"), np.argsort(ids)
    assert_allclose(found["unwrapped"][0], UNWRAPPED[-1, order], atol=1e-11)
    assert_array_equal(found["velocity"][0], VELOCITY[-1, order])
    assert_array_equal(found["atom_id"], ids[order] + 1)
    assert_array_equal(found["mass"], masses[order])
    assert_array_equal(np.array(found["types"], int)[found["species"]], SPECIES[order] - 1)


def test_rows_that_change_with_time_are_sorted_by_id(vitrimd):
    rows = np.array([np.roll(np.arange(5), frame) for frame in range(3)])
    position = np.take_along_axis(POSITION, rows[..., None], axis=1)
    every = np.int32(20)
    others = {"image": None, "velocity": None, "species": None, "box/edges": SIDES[0]}
    found = converted(vitrimd, write(vitrimd, position=(every, position), id=(every, rows + 1), **others))
    assert_allclose(found["unwrapped"], POSITION, atol=1e-12)
    assert_array_equal(found["step"], [0, 20, 40])
    assert "atom_id" not in found


def test_what_mdanalysis_writes(vitrimd):
    universe = MDAnalysis.Universe.empty(5, trajectory=True, velocities=True)
    units = {"lengthunit": "Angstrom", "velocityunit": "Angstrom/ps", "timeunit": "ps"}
    with MDAnalysis.Writer(str(vitrimd.folder / "in.h5md"), 5, compression="gzip", **units) as writer:
        for frame in range(3):
            universe.atoms.positions, universe.atoms.velocities = POSITION[frame], VELOCITY[frame]
            universe.dimensions = [*SIDES[frame], 80, 95, 70]
            universe.trajectory.ts.data["step"] = STEPS[frame]
            writer.write(universe)
        writer.h5md_file.close()
    found = converted(vitrimd, "in.h5md")
    assert_allclose(found["unwrapped"], POSITION, atol=1e-6)
    assert_allclose(found["velocity"], VELOCITY, atol=1e-6)
    assert_allclose(found["box/edges"][-1], universe.trajectory.ts.triclinic_dimensions, atol=1e-6)
    assert_array_equal(found["step"], STEPS)
    assert found["types"] == ["1"]
    assert '`position` in "Angstrom"' in found["log"]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"position": None}, "has a `position`"),
        ({"box/edges": None}, "no box/edges"),
        ({"box/edges": np.zeros(3)}, "span no volume"),
        ({"velocity": np.zeros((4, 3))}, "`velocity` has the shape [4, 3]"),
        ({"species": SPECIES * 1000}, "limit is 1024"),
        ({"id": np.array([1, 2, 3, 4, -1])}, "`id` has -1"),
        ({"id": np.array([1, 2, 3, 4, 1])}, "particles 0 and 4 have the same id"),
        ({"image": IMAGE[0] + 2**32}, "image flag beyond"),
    ],
)
def test_a_faulty_file_is_refused(vitrimd, changes, words):
    config = {"system": {"file": write(vitrimd, **changes)}, "stage": [stage(0)]}
    assert words in error_message(vitrimd.run(config, ranks=2, status=2).log).partition("in.h5: ")[2]

"""Trajectories and checkpoints carry the topology, and are starts themselves."""

import shutil

import h5py
import MDAnalysis
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from support.compare import assert_same_bits
from support.engine import error_message
from support.molecules import SPRINGS, lasting_of_gsd, lasting_of_h5md, random_chains, write_frames
from support.systems import stage

STAGES = [stage(300, 0.005, trajectory_every=100)]
START = random_chains(3)


def start_from(vitrimd, path, ranks=None, status=0, **keys):
    config = {"system": {"file": str(path), **keys}, **SPRINGS, "stage": [stage()]}
    return vitrimd.run(config, ranks=ranks, status=status)


@pytest.fixture(scope="module")
def config(module_vitrimd):
    return {"system": write_frames(module_vitrimd.folder / "chains.gsd", START), **SPRINGS, "stage": STAGES}


@pytest.fixture(scope="module")
def run(module_vitrimd, config):
    return module_vitrimd.run(config, ranks=3)


@pytest.mark.parametrize("seed", range(8))
def test_a_random_system_survives_two_generations(vitrimd, seed):
    rng = np.random.default_rng(seed)
    # The first has fewer particles and bonds than there are ranks, and no angles.
    count, length = rng.integers([1, 2], [20, 9]) if seed else (1, 2)
    frame = random_chains(seed, count, length, dimensions=2 + seed % 2)
    write_frames(vitrimd.folder / "s.gsd", frame)
    first = start_from(vitrimd, "s.gsd", ranks=4 - seed % 4)
    second = start_from(vitrimd, first.out / "checkpoint.h5", ranks=1 + (seed + 2) % 3)
    for generation in (first, second):
        assert lasting_of_h5md(generation.out / "checkpoint.h5") == lasting_of_gsd(frame)
        assert_allclose(generation.final()["position"], frame.particles.position, rtol=0, atol=1e-12)
        assert_array_equal(generation.final()["image"], frame.particles.image)
        assert_array_equal(generation.final()["velocity"], frame.particles.velocity)


def test_connectivity_points_to_its_particles(run):
    with h5py.File(run.out / "run/trajectory.h5") as file:
        for links in ("bonds", "angles"):
            assert file[file["connectivity"][links].attrs["particles_group"]].name == "/particles/trajectory"


def test_a_resumed_run_keeps_its_topology(vitrimd, config, run):
    out = vitrimd.run(config, "--max-steps", 130, ranks=2).out
    resumed = vitrimd.run(config, "--resume", out=out, ranks=4)
    assert_same_bits(resumed.frames(), run.frames())
    for name in ("checkpoint.h5", "run/trajectory.h5"):
        assert lasting_of_h5md(out / name) == lasting_of_gsd(START)


def test_molecules_unwrap_in_mdanalysis(run):
    path = run.out / "run/trajectory.h5"
    with h5py.File(path) as file:
        bonds = file["connectivity/bonds"][:]
    universe = MDAnalysis.Universe.empty(START.particles.N)
    universe.add_bonds(bonds)
    universe.load_new(str(path), format="H5MD", convert_units=False)
    assert len(universe.atoms.fragments) == 9

    def separations(positions):
        return positions[bonds[:, 0]] - positions[bonds[:, 1]]

    torn = 0
    for step, by_images in zip(universe.trajectory, run.frames()["unwrapped"], strict=True):
        torn += np.count_nonzero(np.linalg.norm(separations(step.positions), axis=1) > 5)
        assert_allclose(np.linalg.norm(separations(by_images), axis=1), 1, atol=0.7)
        by_bonds = universe.atoms.unwrap(compound="fragments", reference=None)
        assert_allclose(separations(by_bonds), separations(by_images), atol=1e-4)
    universe.trajectory.close()
    assert torn > 10, "too few bonds cross a face to tell"


def test_a_run_from_a_frame_goes_on_with_the_same_bits(vitrimd, run):
    system = {"file": str(run.out / "run/trajectory.h5"), "frame": 1}
    later = vitrimd.run({"system": system, **SPRINGS, "stage": [stage(200, 0.005)]}, ranks=2).final()
    for key in ("position", "velocity", "image"):
        assert_array_equal(later[key], run.final()[key])


def test_an_off_centre_box_stays_where_it_is(vitrimd, run):
    # The name says nothing of the format.
    path, shift = shutil.copy(run.out / "run/trajectory.h5", vitrimd.folder / "moved.gsd"), [40.0, -7.5, 3.25]
    with h5py.File(path, "r+") as file:
        for element in ("position", "box/origin"):
            file[f"particles/trajectory/{element}/value"][-1] += shift
    moved = start_from(vitrimd, path, ranks=2)
    assert_allclose(moved.final()["position"], run.final()["position"] + shift, rtol=0, atol=1e-10)
    assert_array_equal(moved.final()["image"], run.final()["image"])
    with h5py.File(moved.out / "checkpoint.h5") as file:
        assert_allclose(file["particles/trajectory/box/origin/value"][0], shift - run.final()["box"].sum(axis=0) / 2)


# A dataset or group, what replaces it, and a part of the message.
FAULTS = {
    "no type names": ("parameters/vitrimd/type_names", None, "types are named"),
    "no positions": ("particles/trajectory/position/value", None, "position/value is missing"),
    "no bond types": ("parameters/vitrimd/bond_types", None, "bond_types is missing"),
    "too few bonds": ("connectivity/bonds", np.array([[0, 1]]), "connectivity/bonds has the shape"),
    "stray member": ("connectivity/bonds", np.tile([0, -1], (START.bonds.N, 1)), "particle that is missing"),
    "no box": ("particles/trajectory/box/edges/value", np.zeros((4, 3, 3)), "frame 3 has the box"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_faulty_file_is_refused(vitrimd, run, fault):
    name, replacement, fragment = FAULTS[fault]
    with h5py.File(shutil.copy(run.out / "run/trajectory.h5", vitrimd.folder / "bad.h5"), "r+") as file:
        del file[name]
        if replacement is not None:
            file[name] = replacement
    message = error_message(start_from(vitrimd, "bad.h5", ranks=2, status=2).log)
    assert "bad.h5: " in message
    assert fragment in message


def test_a_truncated_file_is_refused(vitrimd, run):
    (vitrimd.folder / "cut.h5").write_bytes((run.out / "checkpoint.h5").read_bytes()[:9000])
    assert "cut.h5: this is not a whole" in error_message(start_from(vitrimd, "cut.h5", ranks=2, status=2).log)

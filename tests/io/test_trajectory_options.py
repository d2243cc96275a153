"""A stage's `trajectory` table: spacing, fields, precision and compression."""

import shutil

import h5py
import MDAnalysis
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from support.compare import assert_same_bits
from support.engine import error_message
from support.systems import case, stage

LEAN = {"fields": ["image", "position"], "precision": "single", "compression": 6}
DUMBBELLS = case("dumbbells")


def config(start=DUMBBELLS, steps=120, every=50, **trajectory):
    return start | {"stage": [stage(steps, trajectory=trajectory, **({"trajectory_every": every} if every else {}))]}


@pytest.fixture(scope="module")
def every_step(module_vitrimd):
    return module_vitrimd.run(config(every=1)).frames()


@pytest.mark.parametrize(
    ("every", "steps"),
    [(None, [0, 1, 2, 5, 10, 22, 46, 100]), (50, [0, 1, 2, 5, 10, 22, 46, 50, 51, 52, 55, 60, 72, 96, 100, 101])],
)
def test_logarithmic_spacing_survives_a_resume(vitrimd, every_step, every, steps):
    path = vitrimd.write(config(steps=101, every=every, per_decade=3))
    out = vitrimd.run(path, "--max-steps", 55, ranks=2).out
    frames = vitrimd.run(path, "--resume", out=out).frames()
    assert_same_bits(frames, {key: values[steps] for key, values in every_step.items()})


@pytest.mark.parametrize("ranks", [1, 3])
def test_a_lean_trajectory(vitrimd, every_step, ranks):
    run = vitrimd.run(config(**LEAN), ranks=ranks)
    frames, path = run.frames(), run.out / "run/trajectory.h5"
    assert "velocity" not in frames
    assert_array_equal(frames["position"], np.float32(every_step["position"][::50]), strict=True)
    assert_array_equal(frames["image"], every_step["image"][::50])
    with h5py.File(path) as file:
        for field in LEAN["fields"]:
            value = file[f"particles/trajectory/{field}/value"]
            assert (value.shuffle, value.compression, value.compression_opts) == (True, "gzip", 6)
            assert value.id.get_storage_size() < value.nbytes
    universe = MDAnalysis.Universe.empty(frames["position"].shape[1])
    universe.load_new(str(path), format="H5MD", convert_units=False)
    assert_array_equal(universe.trajectory[2].positions, frames["position"][2])
    universe.trajectory.close()
    assert_array_equal(run.final()["velocity"], every_step["velocity"][-1], "the checkpoint loses nothing")

    restarted = vitrimd.run(case("dumbbells", file=str(path)) | {"stage": [stage()]}, ranks=2).final()
    assert_allclose(restarted["unwrapped"], every_step["unwrapped"][100], rtol=0, atol=1e-5)
    assert not restarted["velocity"].any()


@pytest.mark.parametrize(("beads", "ranks"), [(2, 4), (300_001, 3)], ids=["ranks without rows", "two chunks"])
def test_compression_changes_no_value(vitrimd, beads, ranks):
    gas = {"system": {"beads": {"A": beads}, "density": 0.001}}
    bath = ["--set", "stage.thermostat={ style = 'langevin', kT = 1, gamma = 1 }"]
    packed = vitrimd.run(config(gas, 2, 1), *bath, "--set", "stage.trajectory.compression=1", ranks=ranks)
    assert packed.summary()["config"]["stage"][0]["trajectory"]["compression"] == 1
    assert_same_bits(packed.frames(), vitrimd.run(config(gas, 2, 1), *bath).frames())


@pytest.mark.parametrize("ranks", [(1, 3), (4, 2)])
def test_a_resume_cuts_a_compressed_file_back(vitrimd, every_step, ranks):
    path = vitrimd.write(config(every=10, compression=9))
    out = vitrimd.run(path, "--max-steps", 35, ranks=ranks[0]).out
    # As after a kill: the trajectory is ahead of the checkpoint.
    early = shutil.copy(out / "checkpoint.h5", vitrimd.folder)
    vitrimd.run(path, "--resume", "--max-steps", 70, out=out, ranks=ranks[0])
    shutil.copy(early, out)
    cut = vitrimd.run(path, "--resume", "--max-steps", 10, out=out, ranks=ranks[1])
    assert list(cut.frames()["step"]) == [0, 10, 20, 30, 40]
    frames = vitrimd.run(path, "--resume", out=out, ranks=ranks[1]).frames()
    assert_same_bits(frames, {key: values[::10] for key, values in every_step.items()})


@pytest.mark.parametrize(
    ("keys", "fragment"),
    [
        ({"every": None, "compression": 1}, "does not say when"),
        ({"per_decade": 0}, "`per_decade` must be"),
        ({"compression": 10}, "from 0 to 9"),
        ({"precision": "singel"}, "did you mean `single`"),
        ({"fields": ["position", "velocities"]}, "did you mean `velocity`"),
        ({"fields": ["velocity"]}, 'must include "position"'),
    ],
)
def test_bad_options(vitrimd, keys, fragment):
    assert fragment in error_message(vitrimd.run(config(**keys), ranks=None, status=2).log)

"""H5MD files: their structure, their content, and that MDAnalysis opens them."""

import h5py
import MDAnalysis
import numpy as np
import pytest
from MDAnalysis.lib.mdamath import triclinic_vectors
from numpy.testing import assert_allclose, assert_array_equal

from support.compare import assert_same_bits, assert_same_places
from support.systems import MIXTURE, make_box, scatter, stage

COUNT, DT, STEPS = 90, 0.002, np.arange(0, 501, 50)


@pytest.fixture(scope="module", params=[[6, 6, 7], [14, 15]], ids=["3D", "2D"])
def system(request):
    box = make_box(request.param, tilt=(0.3, -0.1, 0.2))
    beads = scatter(np.random.default_rng(13), box, COUNT, "CAB", dimensions=len(request.param), masses={"A": 2.0})
    beads.velocity[:, :2] += [4.0, -3.0]  # so that many cross the box's faces
    return beads


@pytest.fixture(scope="module")
def run(module_vitrimd, system):
    return module_vitrimd.run({"system": system, **MIXTURE, "stage": [stage(500, DT, trajectory_every=50)]}, ranks=3)


@pytest.mark.parametrize(("name", "frames"), [("run/trajectory.h5", len(STEPS)), ("checkpoint.h5", 1)])
def test_structure(run, system, name, frames):
    with h5py.File(run.out / name) as file:
        assert list(file["h5md"].attrs["version"]) == [1, 1]
        assert file["parameters/vitrimd"].attrs["format_version"] == 1
        # h5py gives bytes for the fixed-length strings that H5MD asks for, and str for the others.
        assert file["h5md/creator"].attrs["name"] == b"vitrimd"
        assert isinstance(file["h5md/creator"].attrs["version"], bytes)
        assert isinstance(file["h5md/author"].attrs["name"], bytes)

        group = file["particles/trajectory"]
        assert group["box"].attrs["dimension"] == 3
        assert list(group["box"].attrs["boundary"][:2]) == [b"periodic"] * 2
        for element, rows, kind in [
            ("position", COUNT, np.float64),
            ("velocity", COUNT, np.float64),
            ("image", COUNT, np.int32),
            ("box/edges", 3, np.float64),
        ]:
            value = group[f"{element}/value"]
            assert (value.shape, value.dtype) == ((frames, rows, 3), kind)
            assert "unit" not in value.attrs
            assert len(group[f"{element}/step"]) == len(group[f"{element}/time"]) == frames
        for link in ("image/step", "image/time", "box/edges/step", "box/edges/time"):
            assert group[link] == group["position"][link[-4:]], f"{link} is no hard link"
        assert_array_equal(group["species"], ["ABC".index(name) for name in system.types])
        assert_array_equal(group["mass"], system.mass)


def test_frames_run_from_the_start_to_the_checkpoint(run, system):
    frames, final = run.frames(), run.final()
    assert_array_equal(frames["step"], STEPS)
    assert_allclose(frames["time"], STEPS * DT)
    assert_same_places(frames["position"][0], system.position, system.box)
    assert_array_equal(frames["velocity"][0], system.velocity)
    keys = ["position", "velocity", "image"]
    assert_same_bits({key: frames[key][-1] for key in keys}, {key: final[key] for key in keys})


def test_images_unwrap_the_motion(run, system):
    frames = run.frames()
    assert np.abs(frames["position"] @ np.linalg.inv(system.box)).max() < 0.5 + 1e-9
    assert np.count_nonzero(frames["image"][-1]) > COUNT / 4
    # The centre of mass flies straight. One wrong image would move it by 0.05.
    centre = system.mass @ frames["unwrapped"] / system.mass.sum()
    drift = system.mass @ system.velocity / system.mass.sum()
    assert_allclose(centre - centre[0], frames["time"][:, None] * drift, atol=1e-8)


def test_mdanalysis_reads_it(run, system):
    frames = run.frames()
    universe = MDAnalysis.Universe.empty(COUNT)
    universe.load_new(str(run.out / "run/trajectory.h5"), format="H5MD", convert_units=False)
    assert len(universe.trajectory) == len(STEPS)
    for index, frame in enumerate(universe.trajectory):
        # MDAnalysis works in single precision.
        assert frame.time == pytest.approx(STEPS[index] * DT)
        assert_allclose(frame.positions, frames["position"][index], atol=1e-5)
        assert_allclose(frame.velocities, frames["velocity"][index], atol=1e-5)
        assert_allclose(triclinic_vectors(frame.dimensions), system.box, atol=1e-4)
    universe.trajectory.close()

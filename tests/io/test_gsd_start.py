"""HOOMD-blue's schema: defaults, inheritance from frame 0, and what is left out. Python's gsd is the reference."""

import gsd.hoomd
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from support.engine import error_message
from support.molecules import SPRINGS, lasting_of_gsd, lasting_of_h5md, random_chains, write_frames
from support.systems import make_box, stage, write_gsd


def u32(*values):
    return np.array(values, np.uint32)


PAIR = {
    "configuration/box": np.float32([9, 9, 9, 0, 0, 0]),
    "particles/N": u32(2),
    "particles/position": np.float32([[0, 0, 0], [1, 0, 0]]),
}
BOND = {"bonds/N": u32(1), "bonds/types": np.array([[ord("b"), 0]], np.int8), "bonds/group": u32([0, 1])}


def start_from(vitrimd, *frames, terms=None, ranks=None, status=0, **keys):
    write_gsd(vitrimd.folder / "s.gsd", *frames)
    config = {"system": {"file": "s.gsd", **keys}, **(terms or {}), "stage": [stage()]}
    return vitrimd.run(config, ranks=ranks, status=status)


@pytest.fixture(scope="module")
def series(module_vitrimd):
    """Frames that inherit nearly all, the types but no rows, and rows of other counts only in part."""
    first, moved, smaller, rebonded = (random_chains(1), gsd.hoomd.Frame(), random_chains(2, count=4), random_chains(1))
    moved.particles.N, moved.particles.position = first.particles.N, first.particles.position + np.float32(0.25)
    moved.bonds.N, moved.angles.N = first.bonds.N, first.angles.N
    smaller.particles.mass = smaller.particles.velocity = smaller.particles.typeid = smaller.bonds.typeid = None
    rebonded.bonds.N, rebonded.bonds.group, rebonded.bonds.typeid = 5, first.bonds.group[-5:], None
    rebonded.angles.N, rebonded.angles.group, rebonded.angles.typeid = 0, None, None
    return write_frames(module_vitrimd.folder / "series.gsd", first, moved, smaller, rebonded)


@pytest.mark.parametrize(("index", "ranks"), [(0, 1), (1, 3), (2, 2), (3, 4), (-3, 1), (-4, 1)])
def test_a_chosen_frame_is_what_gsd_reads(module_vitrimd, series, index, ranks):
    run = module_vitrimd.run({"system": series | {"frame": index}, **SPRINGS, "stage": [stage()]}, ranks=ranks)
    with gsd.hoomd.open(series["file"]) as file:
        frame = file[index]
    assert lasting_of_h5md(run.out / "checkpoint.h5") == lasting_of_gsd(frame)
    beads, shape = frame.particles, frame.configuration.box.astype(float)
    assert_array_equal(run.final()["velocity"], beads.velocity)
    assert_allclose(run.final()["unwrapped"], beads.position + beads.image @ make_box(shape[:3], shape[3:]), atol=1e-9)


@pytest.mark.parametrize("index", [4, -5])
def test_a_frame_beyond_the_file(module_vitrimd, series, index):
    run = module_vitrimd.run({"system": series | {"frame": index}, **SPRINGS, "stage": [stage()]}, ranks=2, status=2)
    assert f"series.gsd: it has no frame {index}. Choose a `frame` from 0 to 3" in error_message(run.log)


@pytest.mark.parametrize("system", [{"file": "s.gsd", "frame": 0.5}, {"beads": {"A": 2}, "density": 0.1, "frame": 0}])
def test_a_senseless_frame(vitrimd, system):
    assert "`frame` " in error_message(vitrimd.run({"system": system, "stage": [stage()]}, ranks=None, status=2).log)


@pytest.mark.parametrize("types", [{}, {f"{key}/types": np.zeros((0, 1), np.int8) for key in ("particles", "bonds")}])
def test_defaults(vitrimd, types):
    run = start_from(vitrimd, PAIR | types)
    expected = {"types": ["A", "A"], "mass": [1, 1], "molecule": [], "bond": [], "angle": []}
    assert lasting_of_h5md(run.out / "checkpoint.h5") == expected
    assert not run.final()["velocity"].any()
    assert "left out" not in run.log


def test_what_is_left_out_gets_one_warning(vitrimd):
    extras = {f"{group}/N": u32(3) for group in ("dihedrals", "impropers", "constraints", "pairs")}
    # Only the second rank reads a charge.
    log = start_from(vitrimd, PAIR | extras | {"particles/charge": np.float32([0, 1])}, ranks=3).log
    [warning] = [line for line in log.splitlines() if "left out" in line]
    assert warning.endswith("charges, dihedrals (3), impropers (3), constraints (3), special pairs (3)")


def test_zero_charges_and_floppy_bodies_pass_in_silence(vitrimd):
    extras = {"particles/charge": np.float32([0, 0]), "particles/body": np.int32([-1, -2]), "dihedrals/N": u32(0)}
    assert "left out" not in start_from(vitrimd, PAIR | extras).log


FAULTS = {
    "rigid": ({"particles/body": np.int32([-1, 0])}, "A centre must have its own row"),
    "count beyond the rows": (BOND | {"bonds/N": u32(4_000_000_000)}, "bonds/group is 1 \N{MULTIPLICATION SIGN} 2"),
    "count without rows": ({"angles/N": u32(4_000_000_000)}, "angles/group is missing"),
    "three ends": (BOND | {"bonds/group": u32([0, 1, 1])}, "bonds/group is 1 \N{MULTIPLICATION SIGN} 3"),
    "too many type ids": (BOND | {"bonds/typeid": u32(0, 0)}, "bonds/typeid is 2 "),
    "negative member": (BOND | {"bonds/group": np.int32([[1, -1]])}, "row 0 of bonds/group has -1"),
    "missing member": (BOND | {"bonds/group": u32([0, 2])}, "particle that is missing"),
    "unnamed type": (BOND | {"bonds/types": np.zeros((0, 1), np.int8)}, "only 0 bond types are named"),
    "fractional image": ({"particles/image": np.float32([[0, 0, 0], [0.5, 0, 0]])}, "row 1 of particles/image"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_faults_are_named(vitrimd, fault):
    chunks, fragment = FAULTS[fault]
    message = error_message(start_from(vitrimd, PAIR | chunks, ranks=2, status=2).log)
    assert "s.gsd: " in message
    assert fragment in message

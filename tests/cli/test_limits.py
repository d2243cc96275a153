"""What is too large is refused at once, before memory is taken for it."""

import h5py
import numpy as np
import pytest

from support.engine import error_message
from support.systems import case, case_start, pair, stage, write_gsd

LIMITS = ["prlimit", "--as=2000000000", "--cpu=20"]


def refusal(vitrimd, config, ranks=None):
    capped = vitrimd.on("cpu").under(*LIMITS)
    run = capped.run(config | {"stage": [stage(10)]}, ranks=ranks, status=2)
    assert not run.out.exists()
    return error_message(run.log)


@pytest.mark.parametrize("ranks", [None, 2])
@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"system": {"beads": {"A": 2**41}, "density": 0.1}}, "1099511627776"),
        (case("dumbbells", replicate=[2000] * 3), "limit of"),
        ({"system": {"beads": {"A": 20_000_000}, "density": 0.1}}, "GB of memory"),
        (case("dumbbells", replicate=[30] * 3), "GB of memory"),
        (
            {"system": {"beads": {"A": 200_000}, "density": 1.0}, "pair": [pair("gaussian", "AA", r_cut=25.0)]},
            "cutoffs",
        ),
        ({"system": {"beads": {f"T{k}": 1 for k in range(1025)}, "density": 0.1}}, "limit of 1024"),
    ],
    ids=["beads", "copies", "memory for beads", "memory for copies", "memory for pairs", "types"],
)
def test_a_config_beyond_the_limits(vitrimd, config, message, ranks):
    assert message in refusal(vitrimd, config, ranks)


@pytest.mark.parametrize(("sites", "count", "message"), [(4096, 1, "from 1 to 4095"), (4000, 100_000, "GB of memory")])
def test_too_many_sites(vitrimd, sites, count, message):
    body = {"inertia": [1, 1, 1], "sites": [{"type": "P", "at": [0.5, 0, 0]}] * sites}
    assert message in refusal(vitrimd, {"system": {"beads": {"T": count}, "density": 0.01}, "types": {"T": body}})


@pytest.mark.parametrize("group", ["particles", "bonds"])
def test_a_gsd_header_that_lies(vitrimd, group):
    write_gsd(
        vitrimd.folder / "start.gsd", case_start("stars").chunks() | {f"{group}/N": np.array([2**32 - 1], np.uint32)}
    )
    assert "start.gsd" in refusal(vitrimd, case("stars") | {"system": {"file": "start.gsd"}})


@pytest.mark.parametrize("counts", ["900000000 atoms", "1 atoms\n900000000 bonds\n1 bond types"])
def test_a_lammps_header_that_lies(vitrimd, counts):
    box = "".join(f"0 9 {axis}lo {axis}hi\n" for axis in "xyz")
    (vitrimd.folder / "start.data").write_text(f"title\n\n{counts}\n1 atom types\n{box}\nAtoms # bond\n\n1 1 1 1 1 1\n")
    assert refusal(vitrimd, {"system": {"file": "start.data"}})


@pytest.mark.parametrize("name", ["particles/trajectory/mass", "parameters/vitrimd/bond_types"])
def test_an_h5md_header_that_lies(vitrimd, name):
    path = vitrimd.run(case("stars") | {"stage": [stage(trajectory_every=1)]}).out / "run/trajectory.h5"
    with h5py.File(path, "r+") as file:
        del file[name]
        file.create_dataset(name, shape=(10**11,), dtype="f8", chunks=(1024,))
    assert "trajectory.h5" in refusal(vitrimd, case("stars") | {"system": {"file": str(path)}})

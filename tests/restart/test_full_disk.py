"""A file that cannot grow ends the run with one message, and loses nothing that was written."""

import contextlib

import pytest
from numpy.testing import assert_array_equal

from support.engine import error_message
from support.molecules import SPRINGS, random_chains, write_frames
from support.systems import case, stage

CONFIG = case("dumbbells", replicate=[2, 2, 2]) | {"checkpoint_every": 20, "stage": [stage(100, trajectory_every=10)]}


@pytest.mark.parametrize(("ranks", "kibibytes"), [(1, 300), (2, 3200), (3, 3700), (4, 4500)])
def test_a_full_disk_stops_a_run_that_can_then_resume(vitrimd, small_disk, ranks, kibibytes):
    disk, resize = small_disk
    config = vitrimd.write(CONFIG)
    assert resize(kibibytes)
    failed = vitrimd.run(config, ranks=ranks, out=disk / "out", status=1)
    assert "No space left" in error_message(failed.log)
    assert not list(disk.rglob("*.part*"))

    assert resize(100_000)
    resumed, whole = vitrimd.run(config, "--resume", out=disk / "out"), vitrimd.run(config)
    for key, values in whole.frames().items():
        assert_array_equal(resumed.frames()[key], values)


@pytest.mark.parametrize(("kibibytes", "frames"), [(6500, False), (12_000, True)])
def test_the_space_claimed_covers_topology_and_compression(vitrimd, small_disk, kibibytes, frames):
    # Bonds and angles take 3 MB, well beyond the slack in a claim, and a frame takes 3.8 MB before compression.
    disk, resize = small_disk
    system = write_frames(vitrimd.folder / "chains.gsd", random_chains(5, count=20, length=50))
    stages = [stage(50, trajectory_every=1, trajectory={"compression": 1})]
    config = {"system": system | {"replicate": [4, 4, 4]}, **SPRINGS, "stage": stages}
    assert resize(kibibytes)
    failed = vitrimd.run(config, ranks=2, out=disk / "out", status=1)
    assert "No space left" in error_message(failed.log)
    assert (failed.out / "run/trajectory.h5").exists() == frames
    if frames:
        assert failed.frames()["velocity"][-1].all()


def test_a_disk_that_is_full_from_the_outset_harms_no_checkpoint(vitrimd, small_disk):
    disk, resize = small_disk
    assert resize(8000)
    config = vitrimd.write(case("dumbbells") | {"stage": [stage(200, bonds_every=10)]})
    out = vitrimd.run(config, "--max-steps", 100, out=disk / "out").out
    with contextlib.suppress(OSError), (disk / "filler").open("wb", buffering=0) as filler:
        while True:
            filler.write(bytes(4096))
    assert "No space left" in error_message(vitrimd.run(config, "--resume", ranks=2, out=out, status=1).log)
    (disk / "filler").unlink()
    assert_array_equal(
        vitrimd.run(config, "--resume", out=out).final()["position"], vitrimd.run(config).final()["position"]
    )

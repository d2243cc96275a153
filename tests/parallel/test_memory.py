"""The estimate of memory where particles lie unevenly, and running out of it."""

import re

import numpy as np
import pytest

from support.engine import error_message
from support.systems import case, pair, stage, write_gsd


def block(*counts, at=0):
    return (np.indices(counts).reshape(3, -1).T - np.array(counts) / 2) * 1.1 + at


def config_of(vitrimd, positions, box, **system):
    chunks = {
        "configuration/box": np.array([*box, 0, 0, 0], np.float32),
        "particles/N": np.array([len(positions)], np.uint32),
        "particles/position": positions.astype(np.float32),
    }
    write_gsd(vitrimd.folder / "start.gsd", chunks)
    return {"system": {"file": "start.gsd"} | system, "pair": [pair("lj", "AA", r_cut=4.0)], "stage": [stage(2)]}


SHAPES = {
    "a droplet": (block(26, 26, 26), [300] * 3, [1, 1, 1], 1),
    "a slab": (block(36, 36, 14), [39.6, 39.6, 9000], [1, 1, 1], 1),
    "copies of a rod, in a tile narrower than the lists": (block(4, 18, 18), [4.4, 900, 900], [14, 1, 1], 1),
    "two droplets on a diagonal, which two of four ranks get": (
        np.vstack([block(24, 24, 24, at=at) for at in (-70, 70)]),
        [300] * 3,
        [1, 1, 1],
        4,
    ),
    "a droplet on one rank, and its vapour on the other": (
        np.vstack([block(26, 26, 26, at=[0, 0, 200]), 11 * block(26, 26, 26) - [0, 0, 160]]),
        [320, 320, 640],
        [1, 1, 1],
        2,
    ),
}

# Prints the peak of the largest process below it, in units of 1024 bytes.
WITH_PEAK = """import resource, subprocess, sys
status = subprocess.call(sys.argv[1:])
print("peak", resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss, file=sys.stderr)
sys.exit(status)"""


@pytest.mark.parametrize("shape", SHAPES)
def test_check_foresees_the_peak(vitrimd, shape):
    positions, box, copies, ranks = SHAPES[shape]
    vitrimd = vitrimd.on("cpu")
    config = vitrimd.write(config_of(vitrimd, positions, box, replicate=copies))
    said = vitrimd.launch("check", config, "--threads", 1, ranks=ranks).stdout
    estimate = 1e6 * float(re.search(r"about (\d+) MB", said)[1])
    log = vitrimd.under("python3", "-c", WITH_PEAK).run(config, ranks=ranks).log
    peak = 1024 * int(re.search(r"peak (\d+)", log)[1])
    print(shape, estimate, peak)
    assert peak > 100e6, "the lists do not outweigh the program"
    # A listed pair takes 8 bytes, and 16 if the tight list has it too. The estimate takes 12.
    assert 8 / 12 * 0.9 < peak / estimate < 16 / 12


def test_a_droplet_that_cannot_fit_is_refused(vitrimd):
    config = config_of(vitrimd, block(50, 50, 50), [900] * 3)
    run = vitrimd.on("cpu").under("prlimit", "--as=600000000").run(config, ranks=None, status=2)
    assert "GB of memory" in error_message(run.log)


@pytest.mark.parametrize("ranks", [None, 2])
def test_memory_that_runs_out_is_an_error_and_loses_nothing(vitrimd, ranks):
    vitrimd = vitrimd.on("cpu")
    config = vitrimd.write(
        config_of(
            vitrimd,
            np.vstack([block(32, 32, 32, at=[0, 0, 200]), 9 * block(32, 32, 32) - [0, 0, 160]]),
            [320, 320, 640],
        )
    )
    out = vitrimd.run(config, "--max-steps", 0, ranks=None).out
    before = (out / "checkpoint.h5").read_bytes()
    # A resume is never refused for its estimate. Of two ranks, one has the droplet and the other its vapour.
    log = vitrimd.under("prlimit", "--data=200000000").run(config, "--resume", ranks=ranks, out=out, status=1).log
    assert "the memory may run out" in log
    assert error_message(log).startswith("out of memory on rank 1" if ranks else "out of memory.")
    assert (out / "checkpoint.h5").read_bytes() == before


@pytest.mark.parametrize(("cap", "threads"), [(45, 1), (300, 1000)], ids=["for MPI", "for threads"])
def test_no_room_to_start(vitrimd, cap, threads):
    capped = vitrimd.on("cpu").under("prlimit", f"--as={cap}000000")
    run = capped.run(case("small-box") | {"stage": [stage(1)]}, ranks=None, threads=threads, status=1)
    assert "out of memory" in error_message(run.log)

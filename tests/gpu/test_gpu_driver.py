"""How the CUDA back end treats its driver: traffic, the choice of device, and failures."""

import ctypes
import json
import os
import sysconfig
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

from support.engine import error_message
from support.systems import bath, case, stage

pytestmark = pytest.mark.stand_in

DUMBBELLS = case("dumbbells") | {"stage": [stage(3)]}
STATUS_BYTES = 368
GHOST_BYTES = 32
CONTACT_BYTES = 72


def counted(vitrimd, config, ranks, **variables):
    """A run, and what the stand-in counted on each of its ranks."""
    folder = Path(tempfile.mkdtemp(dir=vitrimd.folder))
    run = vitrimd.on_stand_in(FAKE_GPU_COUNTS=folder, **variables).run(config, ranks=ranks)
    return run, [json.loads((folder / f"{rank}.json").read_text()) for rank in range(ranks)]


def a_step(longer, shorter, steps):
    """The counts that so many more steps added, for one step. Those that did not change are left out."""
    if not isinstance(longer, dict):
        return (longer - shorter) / steps
    changes = {key: a_step(longer[key], shorter.get(key, 0), steps) for key in longer}
    return {key: change for key, change in changes.items() if change}


def plain_step(vitrimd, ranks, copies, **keys):
    """Each rank's counts for one step. No list is renewed between the 10th and the 30th."""
    configs = [case("dumbbells", replicate=copies) | {"stage": [stage(steps, **keys)]} for steps in (30, 10)]
    longer, shorter = (counted(vitrimd, config, ranks)[1] for config in configs)
    assert [counts["streams_used"] for counts in longer] == [2] * ranks
    # The last checkpoint fetches the bonds, whose count varies. The count of such copies is still compared.
    for counts in longer + shorter:
        del counts["device_to_host_pageable"]["bytes"], counts["peak_bytes"]
    return [a_step(*pair, 20) for pair in zip(longer, shorter, strict=True)]


def ghosts_across_x(vitrimd, copies):
    """How many ghosts each of two ranks needs from the other, when they hold like halves along x."""
    start = vitrimd.on("cpu").run(case("dumbbells", replicate=copies) | {"stage": [stage()]}).final()
    depth = 2 * 1.3 + 0.6 * 2  # two legs, and a skin of 0.6 spacings
    from_middle = np.abs(start["position"])
    x, y, z = (np.diag(start["box"]) / 2 - from_middle < depth).T
    return ((x | (from_middle[:, 0] < depth)) * (1 + y) * (1 + z)).sum() // 2


# Four times the beads behind the same cut, and then a cut of twice the area.
@pytest.mark.parametrize("copies", [[2, 1, 1], [8, 1, 1], [4, 2, 1]], ids=str)
def test_a_plain_step_moves_only_the_halo(vitrimd, copies):
    halo = GHOST_BYTES * ghosts_across_x(vitrimd, copies)
    expected = {
        "launches_by_kernel": {"advance": 1, "pack_ghosts": 1, "sum_bond_orders": 2, "plain_forces": 2},
        "launches": 6,
        "memsets": 1,
        "device_to_host_pinned": {"copies": 2, "bytes": halo + STATUS_BYTES},
        "host_to_device_pinned": {"copies": 1, "bytes": halo},
        "synchronisations_by_cause": {"event": 1},
        "synchronisations": 1,
    }
    assert plain_step(vitrimd, 2, copies) == [expected] * 2


def test_more_peers_cost_no_more_calls(vitrimd):
    for step in plain_step(vitrimd, 6, [3, 2, 1], thermostat=bath("langevin", 0.03)):
        assert (step["launches"], step["synchronisations"]) == (6, 1)


def test_one_rank_fetches_only_flags(vitrimd):
    assert plain_step(vitrimd, 1, [2, 1, 1]) == [
        {
            "launches_by_kernel": {"advance": 1, "pack_ghosts": 1, "sum_bond_orders": 1, "plain_forces": 1},
            "launches": 4,
            "memsets": 1,
            "device_to_host_pinned": {"copies": 1, "bytes": STATUS_BYTES},
            "synchronisations_by_cause": {"event": 1},
            "synchronisations": 1,
        }
    ]


def test_one_rank_keeps_its_particles_through_rebuilds_and_samples(vitrimd):
    stages = [stage(steps, 0.002, stress_every=5, thermo_every=100) for steps in (600, 100)]
    runs, counts = zip(*(counted(vitrimd, case("dumbbells") | {"stage": [one]}, 1) for one in stages), strict=True)
    added = a_step(counts[0][0], counts[1][0], 1)
    rebuilds = added["launches_by_kernel"]["store_particles"]
    assert added["launches_by_kernel"]["prune_lists"] > rebuilds
    assert added["device_to_host_pinned"]["bytes"] == STATUS_BYTES * added["device_to_host_pinned"]["copies"]
    assert "host_to_device_pinned" not in added
    # A rebuild sends a depth for each type and two cuts for each axis, and fetches five counts.
    # The checkpoint fetches each bond twice.
    more_bonds = runs[0].thermo()["bond_count"][-1] - runs[1].thermo()["bond_count"][-1]
    assert added["host_to_device_pageable"]["bytes"] == (16 + 48) * rebuilds
    assert added["device_to_host_pageable"]["bytes"] == 20 * rebuilds + 2 * CONTACT_BYTES * more_bonds


@pytest.mark.parametrize(
    ("variables", "devices"),
    [
        ({"FAKE_GPU_DEVICES": 4}, [0, 1, 2]),
        ({"FAKE_GPU_DEVICES": 2}, [0, 1, 0]),
        ({"FAKE_GPU_DEVICES": 4, "CUDA_VISIBLE_DEVICES": "3,1"}, [3, 1, 3]),
        ({"FAKE_GPU_DEVICES": 4, "CUDA_VISIBLE_DEVICES": "2"}, [2, 2, 2]),
    ],
)
def test_ranks_take_the_visible_devices_in_turn(vitrimd, variables, devices):
    _, counts = counted(vitrimd, DUMBBELLS, 3, **variables)
    assert [rank["device"] for rank in counts] == devices


def test_auto_names_the_gpu_that_it_takes(vitrimd):
    log = vitrimd.on_stand_in(FAKE_GPU_DEVICES=2, CUDA_VISIBLE_DEVICES=1).on("auto").run(DUMBBELLS, ranks=2).log
    assert "(Stand-in GPU 1, sm_80)" in log
    assert "No GPU" not in log


def skip_if_installed(*libraries):
    """The loader's own folders cannot be hidden from it."""
    for library in libraries:
        try:
            ctypes.CDLL(library)
        except OSError:
            continue
        pytest.skip(f"this machine has {library}")


def without_driver(vitrimd):
    skip_if_installed("libcuda.so", "libcuda.so.1")
    return vitrimd


def without_nvrtc(vitrimd):
    skip_if_installed("libnvrtc.so", "libnvrtc.so.12", "libnvrtc.so.11")
    return vitrimd.on_stand_in(FAKE_GPU_NO_NVRTC=1)


@pytest.mark.parametrize(
    ("lacking", "reason", "advice"),
    [
        (without_driver, "there is no NVIDIA driver", "a node with a GPU"),
        (without_nvrtc, "NVRTC, which compiles", "pip install nvidia-cuda-nvrtc-cu12"),
        (lambda it: it.on_stand_in(FAKE_GPU_ARCH=30), "cannot compile for this GPU (sm_30)", "CUDA module"),
        (lambda it: it.on_stand_in(CUDA_VISIBLE_DEVICES=""), "NO_DEVICE", "check CUDA_VISIBLE_DEVICES"),
        (lambda it: it.on_stand_in().with_last_rank(FAKE_GPU_MEMORY=1), "on rank 1, CUDA failed", "more GPUs"),
    ],
    ids=["driver", "NVRTC", "a known GPU", "a visible GPU", "memory on one rank"],
)
def test_without_something_auto_says_why_and_cuda_what_to_do(vitrimd, lacking, reason, advice):
    engine = lacking(vitrimd)
    log = engine.on("auto").run(DUMBBELLS, ranks=2).log
    [line] = [line for line in log.splitlines() if line.startswith("No GPU is used: ")]
    assert reason in line
    assert len(line) < 140
    assert "--device" not in log
    assert "on CUDA" not in log

    message = error_message(engine.on("cuda").run(DUMBBELLS, ranks=2, status=1).log)
    for words in (reason, advice, "--device cpu"):
        assert words in message


def test_the_advised_nvrtc_is_found_and_compiles(vitrimd, monkeypatch):
    engine = without_nvrtc(vitrimd)
    folder = Path(sysconfig.get_path("purelib")) / "nvidia/cuda_nvrtc/lib"
    monkeypatch.setenv("LD_LIBRARY_PATH", str(folder), prepend=os.pathsep)
    # The stand-in cannot run machine code, so this is as far as it goes.
    assert "CUDA failed to load the kernels" in error_message(engine.run(DUMBBELLS, status=1).log)


def assert_out_of_memory(run):
    message = error_message(run.log)
    assert "CUDA_ERROR_OUT_OF_MEMORY" in message
    assert "--device cpu" in message
    assert ("more host memory" if "to pin" in message else "more GPUs") in message


def test_a_system_too_large_for_the_gpu(vitrimd):
    assert_out_of_memory(vitrimd.on_stand_in(FAKE_GPU_MEMORY=200_000).run(DUMBBELLS, status=1))


def test_any_allocation_may_fail(vitrimd):
    total = counted(vitrimd, DUMBBELLS, 1)[1][0]["allocations"]
    # The second is pinned.
    for number in [*range(2, total, 4), total]:
        assert_out_of_memory(vitrimd.on_stand_in(FAKE_GPU_FAIL_ALLOCATION=number).run(DUMBBELLS, ranks=None, status=1))


@pytest.mark.parametrize("number", [1, 4, 12])
def test_an_allocation_fails_on_all_ranks(vitrimd, number):
    assert_out_of_memory(vitrimd.on_stand_in(FAKE_GPU_FAIL_ALLOCATION=number).run(DUMBBELLS, ranks=3, status=1))


def test_an_allocation_fails_while_another_rank_waits(vitrimd):
    config = case("crowded") | {"stage": [stage(300, 0.002)]}
    at_start, at_end = (
        counted(vitrimd, each, 2)[1][1]["allocations"] for each in (config | {"stage": [stage()]}, config)
    )
    assert at_end > at_start

    def fail(number):
        return vitrimd.on_stand_in().with_last_rank(FAKE_GPU_FAIL_ALLOCATION=number).run(config, ranks=2, status=1)

    # Together, since the failing rank gives the other a second to join it.
    with ThreadPoolExecutor() as pool:
        for run in pool.map(fail, [at_start // 2, at_end]):
            assert_out_of_memory(run)


@pytest.mark.parametrize(
    ("edit", "difference"),
    [
        ("push(separation, pair.force);=>push(separation, pair.force * (SAMPLE ? 1.0 : 1.0001));", "the force on"),
        ("bond_order * prefactor * 0.5=>bond_order * prefactor", "the energies or the virial differ"),
    ],
    ids=["plain forces", "energy"],
)
def test_a_wrong_kernel_stops_the_run_at_the_start(vitrimd, edit, difference):
    engine = vitrimd.on_stand_in().with_last_rank(FAKE_GPU_EDIT=edit).on("auto")
    run = engine.run(case("crowded"), ranks=2, status=1)
    message = error_message(run.log)
    assert difference in message
    assert "--device cpu" in message
    assert not run.files()

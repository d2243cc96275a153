"""The stand-in driver passes correct programs and fails each one with a fault put in."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

TESTS = Path(__file__).resolve().parents[1]
WRAPPER = TESTS / "with-fake-gpu"
SELFTEST = TESTS / "fake_gpu" / "selftest"

BAD_SETUP = 64
FAULT = 70
WRONG = "wrong result"
OVERRUN = "kernel poke, block 0, thread 0: illegal access at byte 4004"

# Case, and what its faulty variant prints as the stand-in ends the process.
FAULTS = {
    "write_overrun": OVERRUN,
    "overrun_on_another_thread": OVERRUN,
    "handler_installed_later": OVERRUN,
    "write_underrun": "kernel poke: write before the start",
    "read_overrun": "kernel peek, block 0, thread 0: illegal access at byte 12",
    "odd_sized_vector_store": "illegal access",
    "shared_overrun": "thread 127: array index out of bounds",
    "deep_stack": "kernel deep_stack",
    "host_dereference": "the host dereferenced device pointer",
    "exit_before_barrier": "127 threads wait, but 1 have exited",
    "split_barrier": "divergent __syncthreads: other threads wait at kernels.cu:",
    "exit_before_shuffle": "names lane 20, which has exited",
    "own_lane_missing": "leaves out the calling lane",
}

# Case, and what its faulty variant prints on meeting an error code or a wrong result.
FAILURES = {
    "host_crash_is_passed_on": "the earlier handler ran",
    "device_poison": WRONG,
    "pinned_poison": WRONG,
    "stale_shared": WRONG,
    "host_pointer_argument": "kernel fill: the pointer at byte 0 of argument 1",
    "host_pointer_in_struct": "kernel nested: the pointer at byte 40 of argument 1",
    "misaligned_argument": "CUDA_ERROR_MISALIGNED_ADDRESS",
    "host_pointer_as_device_side": "is not a device pointer",
    "device_pointer_as_host_side": "is not a host pointer",
    "device_copy_range": "the source, 4096 bytes at offset 1, overruns",
    "pinned_copy_range": "the host side, 4096 bytes at offset 4, overruns",
    "overlapping_copy": "overlap",
    "use_after_free": "freed allocation 1",
    "empty_allocation": "zero bytes",
    "memory_of_another_device": "belongs to device 0, but device 1 is current",
    "stream_of_another_device": "the stream belongs to device 0",
    "destroyed_stream": "CUDA_ERROR_INVALID_HANDLE",
    "no_context": "CUDA_ERROR_INVALID_CONTEXT",
    "released_context": "CUDA_ERROR_CONTEXT_IS_DESTROYED",
    "empty_grid": "it is empty",
    "block_limit": "beyond the device's limits",
    "launch_bounds": "beyond its __launch_bounds__",
    "mangled_name": "CUDA_ERROR_NOT_FOUND",
    "block_order": WRONG,
    "reverse": WRONG,
    "reduce": WRONG,
    "warp_exchange": WRONG,
    "lane_outside_mask": WRONG,
    "missing_synchronise": WRONG,
    "event_recorded_too_soon": WRONG,
    "missing_stream_wait": WRONG,
    "missing_wait_before_a_join": WRONG,
    "null_stream_order": WRONG,
    "free_is_no_synchronise": WRONG,
    "pinned_source_reused": WRONG,
    "unknown_option": "unrecognized option -O3",
    "unknown_architecture": "NVRTC_ERROR_INVALID_OPTION",
    "other_architecture": "CUDA_ERROR_NO_BINARY_FOR_GPU",
    "virtual_architecture": "CUDA_ERROR_INVALID_IMAGE",
    "system_header": "NVRTC_ERROR_COMPILATION",
}


def run(*command, **variables):
    """Run under the stand-in, with none of the caller's settings for it."""
    inherited = {
        name: value for name, value in os.environ.items() if not name.startswith(("FAKE_GPU_", "CUDA_VISIBLE_DEVICES"))
    }
    return subprocess.run(
        [WRAPPER, *command],
        env=inherited | {"FAKE_GPU_DEVICES": "2"} | variables,
        cwd=SELFTEST,
        capture_output=True,
        text=True,
        timeout=120,
        check=False,
    )


def assert_passes(result):
    assert (result.returncode, result.stderr) == (0, "")


def assert_fails(result, message, status=1):
    assert message in result.stderr
    assert result.returncode == status


@pytest.fixture(scope="module")
def selftest(tmp_path_factory):
    program = tmp_path_factory.mktemp("fake_gpu") / "selftest"
    folders = run("printenv", "LD_LIBRARY_PATH")
    assert_passes(folders)
    search = [f"-L{folder}" for folder in folders.stdout.strip().split(":")[:2]]
    flags = ["-std=c++17", "-Wall", "-Wextra", "-Werror", "-pthread", *search]
    assert_passes(run("g++", *flags, "selftest.cpp", "-o", program, "-lcuda", "-lnvrtc"))
    return program


@pytest.mark.parametrize("case", FAULTS)
def test_fault_ends_the_process(selftest, case):
    assert_passes(run(selftest, case))
    assert_fails(run(selftest, case, "faulty"), FAULTS[case], FAULT)


@pytest.mark.parametrize("case", FAILURES)
def test_misuse_fails(selftest, case):
    assert_passes(run(selftest, case))
    assert_fails(run(selftest, case, "faulty"), FAILURES[case])


@pytest.mark.parametrize("case", ["intrinsics", "long_queue"])
def test_correct_program_passes(selftest, case):
    assert_passes(run(selftest, case))


def test_odd_seed_runs_work_early(selftest):
    case = "pinned_source_written_late"
    assert_passes(run(selftest, case, FAKE_GPU_SEED="1"))
    assert_fails(run(selftest, case, "faulty", FAKE_GPU_SEED="1"), WRONG)


def test_seed_fixes_the_order(selftest):
    first, again, other = (run(selftest, "print_order", FAKE_GPU_SEED=seed).stdout.split() for seed in "224")
    assert first == again != other
    assert sorted(map(int, first)) == list(range(1024))


def test_visible_devices(selftest):
    result = run(selftest, "print_devices", FAKE_GPU_DEVICES="4", CUDA_VISIBLE_DEVICES="3,1,7,0")
    assert result.stdout.splitlines() == ["Stand-in GPU 3", "Stand-in GPU 1"]


@pytest.mark.parametrize(
    ("variable", "value", "message", "status"),
    [
        ("CUDA_VISIBLE_DEVICES", "", "CUDA_ERROR_NO_DEVICE", 1),
        ("FAKE_GPU_DEVICES", "0", "CUDA_ERROR_NO_DEVICE", 1),
        ("FAKE_GPU_MEMORY", "8191", "CUDA_ERROR_OUT_OF_MEMORY", 1),
        ("FAKE_GPU_FAIL_ALLOCATION", "4", "CUDA_ERROR_OUT_OF_MEMORY", 1),
        ("FAKE_GPU_ARCH", "90", "CUDA_ERROR_NO_BINARY_FOR_GPU", 1),
        ("FAKE_GPU_EDIT", "()] = value;=>()] = 2;", WRONG, 1),
        ("FAKE_GPU_EDIT", "sum += part;=>sum += typo;", "sums.cuh:", 1),
        ("FAKE_GPU_EDIT", "absent text=>", "no source contains", BAD_SETUP),
        ("FAKE_GPU_MEMORY", "1GB", "must be a whole number", BAD_SETUP),
    ],
)
def test_variable_makes_a_run_fail(selftest, variable, value, message, status):
    assert_fails(run(selftest, "round_trip", **{variable: value}), message, status)


def test_limits_just_met(selftest):
    limits = {
        "FAKE_GPU_MEMORY": "8192",
        "FAKE_GPU_FAIL_ALLOCATION": "5",
        "FAKE_GPU_ARCH": "86",
    }
    assert_passes(run(selftest, "round_trip", **limits))


def test_nvrtc_left_off_the_path():
    probe = [sys.executable, "-c", "import ctypes; ctypes.CDLL('libcuda.so')"]
    assert_passes(run(*probe, FAKE_GPU_NO_NVRTC="1"))
    nested = run("env", "FAKE_GPU_NO_NVRTC=1", WRAPPER, "printenv", "LD_LIBRARY_PATH")
    folders = [Path(folder) for folder in nested.stdout.strip().split(":")]
    assert [folder.name for folder in folders if "fake-gpu" in folder.parts] == ["driver"]


def test_counts_of_each_rank(selftest, tmp_path):
    result = run(
        *[
            "mpirun",
            "--allow-run-as-root",
            "--oversubscribe",
            "-np",
            "3",
            selftest,
            "round_trip",
        ],
        FAKE_GPU_COUNTS=str(tmp_path / "counts"),
        CUDA_VISIBLE_DEVICES="1",
        # New source, so that the ranks race to compile it.
        FAKE_GPU_EDIT=f"#pragma once=>#pragma once // {os.urandom(8).hex()}",
        OMPI_MCA_plm_rsh_agent="false",
    )
    assert result.returncode == 0, result.stderr
    for rank in range(3):
        assert json.loads((tmp_path / "counts" / f"{rank}.json").read_text()) == {
            "device": 1,
            "launches": 1,
            "launches_by_kernel": {"fill": 1},
            "host_to_device_pinned": {"copies": 1, "bytes": 4},
            "host_to_device_pageable": {"copies": 0, "bytes": 0},
            "device_to_host_pinned": {"copies": 1, "bytes": 8},
            "device_to_host_pageable": {"copies": 1, "bytes": 4096},
            "device_to_device": {"copies": 1, "bytes": 4096},
            "synchronisations": 3,
            "synchronisations_by_cause": {
                "stream": 1,
                "event": 0,
                "context": 0,
                "pageable_copy": 1,
                "free": 1,
            },
            "memsets": 0,
            "streams_used": 2,
            "allocations": 4,
            "peak_bytes": 8192,
        }

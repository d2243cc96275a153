"""Kills, signals, and two jobs in one folder."""

import signal
import socket
import subprocess

import pytest

from support.engine import Run, error_message
from support.kills import assert_same_folder, at_write, freezes, kill, started, survive_each_write, survive_random_kills
from support.systems import bath, case, pair, stage

STAGE = stage(100, thermostat=bath("bussi"), thermo_every=10, trajectory_every=25)
CONFIG = case("small-box") | {"checkpoint_every": 30, "stage": [STAGE]}


@pytest.fixture(scope="module")
def config(module_vitrimd):
    return module_vitrimd.write(CONFIG)


@pytest.fixture(scope="module")
def unbroken(module_vitrimd, config):
    return module_vitrimd.run(config, ranks=None)


def test_kills_at_random_moments(vitrimd):
    survive_random_kills(vitrimd, kills=3, seed=1, steps=150)


def test_frames_are_readable_before_each_write(vitrimd):
    assert survive_each_write(vitrimd, resume_every=60) > 150


@pytest.mark.parametrize(("number", "ranks"), [(signal.SIGUSR1, 3), (signal.SIGTERM, 2), (signal.SIGINT, None)])
def test_a_signal_to_one_rank_stops_all_with_a_checkpoint(vitrimd, config, unbroken, number, ranks):
    variables = at_write(vitrimd.folder, "checkpoint.h5.part", number, TIMES=1)
    settings = [f"{name}={value}" for name, value in variables.items()]
    signalled = vitrimd.with_last_rank(**variables) if ranks else vitrimd.under("env", *settings)
    run = signalled.run(config, ranks=ranks)
    # It arrives in the checkpoint of step 30, and the ranks agree during the next step.
    assert run.final()["step"] == run.summary()["stages"][0]["steps"] == 31
    vitrimd.run(config, "--resume", ranks=None, out=run.out)
    assert_same_folder(run.out, unbroken)


def test_a_second_ctrl_c_ends_at_once(vitrimd, config):
    variables = at_write(vitrimd.folder, "thermo.csv", signal.SIGINT, TIMES=2)
    with started(vitrimd, config, vitrimd.folder / "out", variables=variables) as job:
        assert job.wait() == -signal.SIGINT


def test_a_signal_while_a_long_start_is_built_leaves_nothing(vitrimd):
    # At this density the overlaps take far longer to remove than a signal is kept waiting.
    dense = {"system": {"beads": {"A": 200_000}, "density": 1.1}, "pair": [pair("wca", "AA")], "stage": [stage(10)]}
    out = vitrimd.folder / "out"
    with started(vitrimd, vitrimd.write(dense), out, ranks=2, stderr=subprocess.PIPE) as job:
        assert any(b"Building the start" in line for line in job.stderr)
        job.send_signal(signal.SIGUSR1)
        assert b"nothing to save" in job.stderr.read()
        assert job.wait() == 0
    assert not out.exists()


@pytest.mark.parametrize("locks", [{}, {"NO_LOCKS": 1}], ids=["with locks", "without"])
def test_a_folder_in_use_is_refused_until_its_job_is_dead(vitrimd, config, unbroken, locks):
    out = vitrimd.folder / "out"
    variables = at_write(vitrimd.folder, "checkpoint.previous", signal.SIGSTOP, **locks)
    second = vitrimd.under("env", "LD_PRELOAD=./at_write.so", *(f"AT_WRITE_{name}=1" for name in locks))
    with started(vitrimd, config, out, variables=variables) as job:
        next(freezes(job))
        before = Run(out, "").files()
        refused = second.run(config, "--resume", ranks=None, out=out, status=2)
        assert f"process {job.pid} on {socket.gethostname()}" in error_message(refused.log)
        assert refused.files() == before
        kill(job)
    assert ("has no locks" in second.run(config, "--resume", ranks=None, out=out).log) == bool(locks)
    assert_same_folder(out, unbroken)


def test_a_refused_run_leaves_no_folder(vitrimd):
    vitrimd.run(CONFIG | {"system": {"file": "absent.gsd"}}, ranks=None, out=vitrimd.folder / "a/b", status=2)
    assert not (vitrimd.folder / "a").exists()

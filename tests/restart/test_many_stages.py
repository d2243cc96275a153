"""Runs of many short stages, whose ends are not all saved."""

import json
import signal

import h5py
import pytest

from support.kills import assert_same_folder, at_write, started
from support.systems import bath, case, stage

STAGES = [stage(3, name=f"s{index}", thermostat=bath(("bussi", "langevin")[index % 2])) for index in range(40)]
CONFIG = case("small-box") | {"stage": STAGES}


def stages_in(checkpoint):
    with h5py.File(checkpoint) as file:
        return len(json.loads(file["parameters/vitrimd/state"][0])["earlier"]) + 1


@pytest.fixture(scope="module")
def config(module_vitrimd):
    return module_vitrimd.write(CONFIG)


@pytest.fixture(scope="module")
def unbroken(module_vitrimd, config):
    return module_vitrimd.run(config, ranks=None)


def test_every_stage_has_its_findings(unbroken):
    entries = unbroken.summary()["stages"]
    assert [(entry["name"], entry["steps"]) for entry in entries] == [(one["name"], 3) for one in STAGES]
    assert all("kT" in entry["error"] for entry in entries)


def test_a_kill_and_a_stop_among_the_later_stages(vitrimd, config, unbroken):
    out = vitrimd.folder / "out"
    with started(vitrimd, config, out, variables=at_write(vitrimd.folder, "s37/thermo", signal.SIGKILL)) as job:
        assert job.wait() == -signal.SIGKILL
    saved = stages_in(out / "checkpoint.h5")
    assert 32 <= saved <= 37
    stopped = vitrimd.run(config, "--resume", "--max-steps", 3 * (38 - saved), ranks=2, out=out)
    assert stages_in(out / "checkpoint.h5") == len(stopped.summary()["stages"]) == 38
    vitrimd.run(config, "--resume", ranks=None, out=out)
    assert_same_folder(out, unbroken)


def test_checkpoint_every_holds_at_a_stages_end(vitrimd):
    run = vitrimd.run(CONFIG | {"checkpoint_every": 3 * 39}, ranks=None)
    assert stages_in(run.out / "checkpoint.previous.h5") == 39

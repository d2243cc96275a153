"""--max-steps and --resume: a broken run equals an unbroken one."""

import shutil

import pytest

from support.compare import assert_same_results
from support.engine import Run, error_message
from support.systems import THERMOSTATS, bath, case, stage

OUTPUT = {"thermo_every": 50, "stress_every": 3, "trajectory_every": 100}
STAGES = [stage(400, 0.002, style, thermostat=bath(style), **OUTPUT) for style in THERMOSTATS]
CONFIG = case("two-chemistries") | {"stage": [*STAGES, stage(400, 0.002, "isolated", **OUTPUT)]}


@pytest.fixture(scope="module")
def config(module_vitrimd):
    return module_vitrimd.write(CONFIG)


@pytest.fixture(scope="module")
def unbroken(module_vitrimd, config):
    return module_vitrimd.run(config)


def copy_of(run, folder):
    return Run(shutil.copytree(run.out, folder / "copy"), run.log)


def remove_checkpoints(run):
    for name in ("checkpoint.h5", "checkpoint.previous.h5"):
        (run.out / name).unlink()


@pytest.mark.parametrize(
    "legs",
    [
        pytest.param([(137, 2), (486, 3), (388, 1), (402, 4)], id="inside each stage, between couplings"),
        pytest.param([(400, 1), (100, 2), (1, 1)], id="on a stage's end, on a frame, after one step"),
    ],
)
def test_stopping_and_resuming_on_other_ranks(vitrimd, config, unbroken, legs):
    out, done = vitrimd.folder / "out", 0
    for steps, ranks in legs:
        # The first leg finds no checkpoint, and so starts.
        run = vitrimd.run(config, "--resume", "--max-steps", steps, ranks=ranks, out=out)
        assert run.summary()["finished"] is False
        done += steps
        index, last_step = divmod(done - 1, 400)
        assert run.thermo(CONFIG["stage"][index]["name"])["step"][-1] == (last_step + 1) // 50 * 50
    run = vitrimd.run(config, "--resume", ranks=2, out=out)
    assert run.summary()["finished"] is True
    assert_same_results(run, unbroken)


def test_max_steps_that_reaches_the_end_finishes(vitrimd, config, unbroken):
    run = vitrimd.run(config, "--max-steps", 1600)
    assert run.summary()["finished"] is True
    assert_same_results(run, unbroken)


def test_resuming_a_finished_run_does_nothing(vitrimd, config, unbroken):
    run = copy_of(unbroken, vitrimd.folder)
    before = run.files()
    vitrimd.run(config, "--resume", ranks=2, out=run.out)
    assert run.files() == before


def test_a_folder_with_a_run_is_not_overwritten(vitrimd, config, unbroken):
    run = copy_of(unbroken, vitrimd.folder)
    before = run.files()
    assert "--resume" in error_message(vitrimd.run(config, ranks=2, out=run.out, status=2).log)
    assert run.files() == before


def test_resuming_with_a_changed_config_names_the_key(vitrimd, config):
    run = vitrimd.run(config, "--max-steps", 100)
    before = run.files()
    refused = vitrimd.run(config, "--resume", "--set", "swap[1].lambda=1.1", out=run.out, status=2)
    assert "lambda" in error_message(refused.log)
    assert run.files() == before


def test_a_finished_run_without_its_checkpoint_is_left_alone(vitrimd, config, unbroken):
    run = copy_of(unbroken, vitrimd.folder)
    remove_checkpoints(run)
    before = run.files()
    vitrimd.run(config, "--resume", ranks=2, out=run.out)
    assert "seed" in error_message(vitrimd.run(config, "--resume", "--set", "seed=2", out=run.out, status=2).log)
    assert run.files() == before


def test_starting_again_leaves_nothing_of_the_first_attempt(vitrimd, config):
    run = vitrimd.run(config, "--max-steps", 500)
    remove_checkpoints(run)
    again = vitrimd.run(case("flat"), "--resume", out=run.out)
    assert "starts again" in again.log
    names = ["checkpoint.h5", "report.html", "snapshot.json", "summary.json", "thermo.csv", "timing.json"]
    assert sorted(path.name for path in again.files()) == names


def test_a_resume_logs_what_it_changes(vitrimd, config):
    run = vitrimd.run(config, "--max-steps", 10, "--set", "stage.isolated.dt=0.001", ranks=None)
    log = vitrimd.run(config, "--resume", "--max-steps", 10, ranks=None, out=run.out).log
    assert "Changed since the checkpoint: `stage[3].dt` was 0.001 and is 0.002" in log

"""Stages, and what thermo.csv and summary.json say of them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from support.compare import assert_same_bits
from support.systems import bath, case, stage

COLUMNS = [
    *["step", "time", "kT", "pressure", "kinetic_energy", "potential_energy", "total_energy", "volume"],
    *["pxx", "pxy", "pxz", "pyy", "pyz", "pzz", "pair", "swap_pair", "swap_triplet", "bond", "angle", "bond_count"],
]
STAGES = [
    stage(2000, 0.001, "warm", thermostat=bath("langevin")),
    stage(250, 0.002, "hold", thermostat=bath("nose-hoover"), thermo_every=100, trajectory_every=125, stress_every=5),
]


@pytest.fixture(scope="module")
def run(module_vitrimd):
    return module_vitrimd.run(case("small-box") | {"stage": STAGES}, ranks=2)


def test_columns(run):
    assert list(run.thermo("warm")) == COLUMNS
    assert list(run.thermo("hold")) == [*COLUMNS, "conserved_energy"]


def test_rows_fall_on_multiples_counted_from_the_stages_start(run):
    assert_array_equal(run.thermo("warm")["step"], [0, 1000, 2000])
    assert_array_equal(run.thermo("hold")["step"], [0, 100, 200])
    assert_allclose(run.thermo("hold")["time"], [0, 0.2, 0.4])
    assert_array_equal(run.frames("hold")["step"], [0, 125, 250])


def test_only_thermo_and_the_reports_files_are_written_unasked(run):
    assert {path.name for path in (run.out / "warm").iterdir()} == {"thermo.csv", "snapshot.json", "timing.json"}


def test_a_stage_starts_where_the_last_one_ended(vitrimd):
    # Not after Langevin, whose drift is removed.
    stages = [stage(100, name="warm", thermostat=bath("bussi"), thermo_every=100), STAGES[1] | {"steps": 0}]
    run = vitrimd.run(case("small-box") | {"stage": stages}, ranks=None)
    warm, hold = run.thermo("warm"), run.thermo("hold")
    for column in ("kinetic_energy", "potential_energy", "pxy"):
        # Each stage may round forces to a grid of its own.
        assert hold[column][0] == pytest.approx(warm[column][-1], abs=1e-6)


def test_the_summary_averages_the_thermo_rows(run):
    summary = run.summary()
    assert summary["finished"] is True
    assert [(entry["name"], entry["steps"]) for entry in summary["stages"]] == [("warm", 2000), ("hold", 250)]
    for entry in summary["stages"]:
        for column in ("kT", "pressure", "potential_energy"):
            assert entry["mean"][column] == pytest.approx(np.mean(run.thermo(entry["name"])[column]))


def test_the_summary_says_what_ran(vitrimd, run):
    summary = run.summary()
    assert summary["version"] in vitrimd.launch("--version", ranks=None).stdout.split()
    assert summary["config"]["swap"][0]["lambda"] == 1.2


def test_splitting_a_constant_energy_stage_changes_nothing(vitrimd):
    whole = vitrimd.run(case("small-box") | {"stage": [stage(300)]}).final()
    split = vitrimd.run(case("small-box") | {"stage": [stage(130, name="first"), stage(170)]}).final()
    keys = ["position", "velocity", "image"]
    assert_same_bits({key: split[key] for key in keys}, {key: whole[key] for key in keys})

"""The velocities that a stage starts with: the drift that goes or stays, new draws, and the seed's part."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from support import bodies
from support.compare import assert_same_bits
from support.engine import error_message
from support.kills import assert_same_folder
from support.systems import bath, case, make_box, pair, scatter, stage

GAS = scatter(np.random.default_rng(1), make_box([7, 7, 7]), 60, "AB", masses={"B": 3.0})
FRAMES = {"trajectory_every": 50}
NOISY = stage(50, 0.004, "noisy", thermostat=bath("langevin"), **FRAMES)
NOSE_HOOVER = {"thermostat": bath("nose-hoover")}
DRAWN = NOSE_HOOVER | {"draw_velocities": True}


def gas(*stages, start=GAS):
    return {"system": start, "pair": [pair("wca", "AA AB BB")], "stage": list(stages)}


def drift_of(velocity):
    return GAS.mass @ velocity / GAS.mass.sum()


@pytest.mark.parametrize(
    "later",
    [
        pytest.param([stage(20, **NOSE_HOOVER, **FRAMES)], id="nose-hoover"),
        pytest.param([stage(0, name="pause"), stage(20, thermostat=bath("bussi"), **FRAMES)], id="after a pause"),
        pytest.param([stage(20, deform={"style": "shear", "rate": 0.1}, **FRAMES)], id="shear, constant energy"),
        pytest.param([stage(20, deform={"style": "shear", "rate": 0.1}, **NOSE_HOOVER, **FRAMES)], id="shear"),
    ],
)
def test_the_drift_of_langevin_is_removed_and_nothing_else(vitrimd, later):
    run = vitrimd.run(gas(NOISY, *later), ranks=None)
    before = run.frames("noisy")["velocity"][-1]
    assert np.abs(drift_of(before)).max() > 0.01
    assert_allclose(run.frames()["velocity"][0], before - drift_of(before), rtol=0, atol=1e-14)
    assert_allclose(drift_of(run.final()["velocity"]), 0, atol=1e-14)


def test_langevin_after_langevin_keeps_the_velocities(vitrimd):
    run = vitrimd.run(gas(NOISY, stage(0, thermostat=bath("langevin"), **FRAMES)), ranks=None)
    assert_array_equal(run.frames()["velocity"][0], run.frames("noisy")["velocity"][-1])


def test_stage_boundaries_have_the_same_bits_on_any_layout_and_across_resumes(vitrimd):
    stages = [NOISY, stage(0, name="pause"), stage(10, name="calm", **NOSE_HOOVER), stage(10, **DRAWN)]
    config = vitrimd.write(bodies.mixture() | {"stage": stages})
    unbroken, out = vitrimd.run(config, ranks=None), vitrimd.folder / "broken"
    # They stop a step before each boundary, on it, and a step after it.
    for steps, ranks in [(49, None), (1, 2), (1, None), (9, 3), (1, None), (9, 2)]:
        vitrimd.run(config, "--resume", "--max-steps", steps, ranks=ranks, out=out)
    assert_same_folder(out, unbroken)
    assert_same_bits(vitrimd.on_gpu().run(config, ranks=None).final(), unbroken.final())


def test_the_drift_of_a_start_stays_and_its_plateau_is_foretold(vitrimd):
    drift = np.array([0.3, 0.0, 0.4])
    # Two beads that never meet have no other stress than that of their drift.
    start = replace(GAS, types="AB", position=[[0, 0, 0], [3, 0, 0]], velocity=[drift] * 2, mass=[1, 3])
    run = vitrimd.run(gas(stage(5, name="settle"), stage(20, stress_every=1), start=start), ranks=2)
    assert_array_equal(run.final()["velocity"], [drift] * 2)
    assert run.log.index("drifts as a whole") < run.log.index("Stage settle")
    settle, sampled = (" ".join(entry["warnings"]) for entry in run.summary()["stages"])
    assert "drifts as a whole" not in settle
    assert "draw_velocities" in sampled
    plateau = run.modulus()["G"][-1] * GAS.volume / run.thermo()["kT"][0]
    assert f"about {plateau:.1e} kT/V".replace("e-0", "e-") in sampled


@pytest.mark.parametrize(
    ("drift", "stages"),
    [
        pytest.param(1e-6, [stage(2, stress_every=1)], id="too slow to matter"),
        pytest.param(0.1, [stage(2)], id="no G(t)"),
        pytest.param(0.1, [stage(2, stress_every=1, **DRAWN)], id="drawn anew"),
        pytest.param(0.1, [NOISY, stage(2, stress_every=1)], id="removed after Langevin"),
    ],
)
def test_a_harmless_drift_has_no_warning(vitrimd, drift, stages):
    run = vitrimd.run(gas(*stages, start=replace(GAS, velocity=GAS.velocity + drift)), ranks=None)
    assert "drifts as a whole" not in run.log


def test_each_stage_and_seed_has_its_own_draw_at_exactly_its_kt(vitrimd):
    kts = {"first": 0.5, "second": 2.0}
    stages = [
        stage(name=name, draw_velocities=True, thermostat=bath("bussi", kT), **FRAMES) for name, kT in kts.items()
    ]
    config = bodies.mixture(count=300) | {"stage": stages}
    start = config["system"]
    velocities, spins = [start.velocity], [start.momentum]
    for seed in (1, 2):
        run = vitrimd.run(config | {"seed": seed}, ranks=None)
        for name, kT in kts.items():
            thermo = run.thermo(name)
            assert_allclose([thermo["kT_translational"][0], thermo["kT_rotational"][0]], kT, rtol=1e-12)
            velocities.append(run.frames(name)["velocity"][0])
            spins.append(bodies.spins(run.out / name / "trajectory.h5")[1][0])
            assert_allclose(start.mass @ velocities[-1], 0, atol=1e-12)
    # Independent draws of 500 numbers or more have correlations of 0.05 at the most; these are four such errors.
    for draws in (velocities, spins):
        assert_allclose(np.corrcoef([draw.ravel() for draw in draws]), np.eye(5), atol=0.2)


def test_a_draw_needs_a_temperature(vitrimd):
    log = vitrimd.run(gas(stage(draw_velocities=True)), ranks=None, status=2).log
    assert all(word in error_message(log) for word in ("draw_velocities", "thermostat", ".toml:"))


def test_no_draw_is_the_config_without_the_key(vitrimd):
    out = vitrimd.run(case("small-box") | {"stage": [stage(4)]}, "--max-steps", 2, ranks=None).out
    config = case("small-box") | {"stage": [stage(4, draw_velocities=False)]}
    assert vitrimd.run(config, "--resume", ranks=None, out=out).summary()["finished"]


def test_check_foresees_the_drift_of_a_start(vitrimd):
    config = gas(stage(2, name="settle"), stage(2, stress_every=1), start=replace(GAS, velocity=GAS.velocity + 0.1))
    assert "drifts as a whole" in vitrimd.launch("check", vitrimd.write(config), ranks=None).stdout

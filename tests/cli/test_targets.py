"""A stage whose kT or pressure misses its target says so, and one that meets it is silent."""

import re

import pytest

from support.systems import THERMOSTATS, bath, pair, stage

LIQUID = {"system": {"density": 0.8442, "beads": {"A": 500}}, "pair": [pair("wca", "AA")]}
GAS = {"system": {"density": 0.5, "beads": {"A": 2000}}}


def warnings_of(vitrimd, model, *stages, **flags):
    run = vitrimd.run(model | {"stage": list(stages)}, **flags)
    return run.summary()["stages"][-1]["warnings"]


def sheared(thermostat, rate=1.0, **keys):
    return stage(4000, 0.003, thermostat=thermostat, deform={"style": "shear", "rate": rate}, **keys)


@pytest.mark.parametrize("style", THERMOSTATS)
def test_fast_shear_is_too_hot_and_the_cure_works(vitrimd, style):
    key, cure = ("gamma", 20.0) if style == "langevin" else ("tau", 0.02)
    (warning,) = warnings_of(vitrimd, LIQUID, sheared(bath(style, 0.722) | {key: 1.0}, thermo_every=10**6))
    assert all(words in warning for words in ("kT misses", "above", "heats it", f"`{key}`"))
    cured = warnings_of(vitrimd, LIQUID, sheared(bath(style, 0.722) | {key: cure}, rate=0.3))
    assert not any("misses" in text for text in cured)


def test_the_lag_behind_a_ramp_is_that_of_theory(vitrimd):
    """In an ideal gas kT relaxes at the rate 2·gamma, so it lags a ramp by its slope over that."""
    ramp = stage(4000, 0.01, thermostat=bath("langevin", 2.0) | {"gamma": 0.25, "final_kT": 0.4})
    (warning,) = warnings_of(vitrimd, GAS, ramp, ranks=2)
    assert "lags behind the ramp" in warning
    found, target = map(float, re.search(r"it was ([\d.]+), .* thermostat's ([\d.]+\d)", warning).groups())
    # kT scatters by 0.016, and the later half holds five independent values.
    assert found - target == pytest.approx(1.6 / 40 / 0.5, abs=4 * 0.016 / 5**0.5)


def test_settling_is_no_miss_unless_the_stage_gives_results(vitrimd):
    cold = stage(0, name="cold", thermostat=bath("langevin", 0.1))
    settle = stage(1000, 0.01, thermostat=bath("langevin"), thermo_every=200)
    settled = vitrimd.run(GAS | {"stage": [cold, settle, settle | {"name": "measure"}]}).summary()["stages"]
    assert [each["warnings"] for each in settled] == [[]] * 3
    assert any("began away" in text for text in warnings_of(vitrimd, GAS, cold, settle))
    measured = vitrimd.run(GAS | {"stage": [cold, settle | {"displacement_every": 100}, stage(name="end")]})
    assert any("began away" in text for text in measured.summary()["stages"][1]["warnings"])
    (warning,) = warnings_of(vitrimd, GAS, cold, settle | {"dt": 0.001})
    assert all(words in warning for words in ("kT misses", "below", "more `steps`"))


@pytest.mark.parametrize(("pressure", "place"), [(12.0, "pressure misses"), ([12.0] * 3, "pressure along z misses")])
def test_a_slow_barostat_misses_its_pressure(vitrimd, pressure, place):
    def squeezed(tau):
        return stage(6000, 0.003, thermostat=bath("bussi") | {"tau": 0.05}, barostat={"pressure": pressure, "tau": tau})

    assert any(place in text and "`tau` from 300" in text for text in warnings_of(vitrimd, LIQUID, squeezed(300.0)))
    assert warnings_of(vitrimd, LIQUID, squeezed(0.5) | {"name": "settle"}, squeezed(0.5)) == []


def test_a_pressure_that_overshoots_is_told(vitrimd):
    rest = stage(1000, 0.003, "rest", thermostat=bath("bussi"))
    swing = stage(3000, 0.003, thermostat=bath("bussi"), barostat={"pressure": 2.0, "tau": 20.0})
    assert any("pressure" in text and "barostat's" in text for text in warnings_of(vitrimd, LIQUID, rest, swing))


@pytest.mark.parametrize(
    "keys",
    [
        {"thermostat": bath("bussi") | {"tau": 1.0}},
        {"thermostat": bath("langevin") | {"gamma": 0.1}},
        {"thermostat": bath("nose-hoover"), "barostat": {"pressure": 8.0, "tau": 2.0}},
    ],
    ids=["bussi", "langevin", "barostat"],
)
def test_the_slow_noise_of_a_small_system_is_no_miss(vitrimd, keys):
    stages = [stage(10_000, 0.004, "settle", **keys), *(stage(1500, 0.002, f"s{n}", **keys) for n in range(30))]
    run = vitrimd.run(LIQUID | {"system": {"density": 0.8442, "beads": {"A": 100}}, "stage": stages})
    # At one in 1,000 stages, two of thirty come once in 2,000 runs.
    assert sum(bool(each["warnings"]) for each in run.summary()["stages"][1:]) <= 1


@pytest.mark.parametrize(("gamma", "count"), [(0.01, 1), (2.0, 0)])
def test_a_quench_to_zero_that_stays_warm(vitrimd, gamma, count):
    warm = stage(0, name="warm", thermostat=bath("langevin"))
    quench = stage(1000, 0.01, thermostat=bath("langevin", 0.0) | {"gamma": gamma})
    assert ["kT misses" in text for text in warnings_of(vitrimd, GAS, warm, quench)] == [True] * count


def test_the_warning_is_the_same_across_a_resume(vitrimd):
    config = vitrimd.write(LIQUID | {"stage": [sheared(bath("bussi"), thermo_every=50) | {"steps": 600}]})
    whole, run = vitrimd.run(config), vitrimd.run(config, "--max-steps", 411, ranks=2)
    vitrimd.on_gpu().run(config, "--resume", out=run.out)
    assert "warning: kT misses" in whole.log
    assert run.summary()["stages"] == whole.summary()["stages"]


def test_only_a_stage_that_measures_is_told_of_missing_error_bars(vitrimd):
    short = stage(100, 0.003, thermostat=bath("bussi"), thermo_every=20, trajectory_every=50)
    assert warnings_of(vitrimd, GAS, short) == []
    assert any("no error bar" in text for text in warnings_of(vitrimd, GAS, short | {"displacement_every": 10}))

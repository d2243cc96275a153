"""Boxes that change: the barostat, shear and tension. Also ramps of kT, and constant forces."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

from support import bodies, reference
from support.compare import assert_mean, assert_same_bits
from support.engine import error_message
from support.systems import MIXTURE, SMOOTH, THERMOSTATS, System, bath, case, make_box, scatter, stage, widths

SHEAR = {"style": "shear", "rate": 1.0}


def gas(dimensions=3, count=30, tilt=(0.2, -0.3, 0.4)):
    return scatter(np.random.default_rng(1), make_box([7, 8, 9][:dimensions], tilt), count, "AB", dimensions=dimensions)


def liquid(dimensions=3, names="AB"):
    box = make_box([8, 8, 8] if dimensions == 3 else [16, 16], (0.1, 0, 0.2))
    return scatter(
        np.random.default_rng(1), box, 200 if dimensions == 3 else 110, names, dimensions=dimensions, gap=1.0
    )


@pytest.mark.parametrize(
    ("style", "dimensions", "pressure"), [("bussi", 3, 0.5), ("langevin", 2, 0.5), ("nose-hoover", 2, [0.5, 0.5])]
)
def test_an_ideal_gas_has_the_exact_distribution_of_volumes(vitrimd, style, dimensions, pressure):
    # So few particles that one more or less in V^N·exp(-PV/kT) would show. The sides of a gas wander
    # freely if each has its own pressure, so those runs are many and short.
    count, free_sides = 6, isinstance(pressure, list)
    keys = {"thermostat": bath(style, 2.0), "barostat": {"pressure": pressure, "tau": 0.5}, "thermo_every": 50}
    start = scatter(
        np.random.default_rng(1), make_box([28 ** (1 / dimensions)] * dimensions), count, "A", dimensions=dimensions
    )
    if free_sides:
        runs = [
            vitrimd.run({"seed": seed, "system": start, "stage": [stage(8000, 0.004, **keys)]}, ranks=None)
            for seed in range(16)
        ]
    else:
        runs = [vitrimd.run({"system": start, "stage": [stage(500_000, 0.004, **keys)]})]
    volumes = np.concatenate([run.thermo()["volume"][20:] for run in runs])
    exact = stats.gamma(count + 1, scale=2.0 / 0.5)
    assert_mean(volumes, exact.mean(), 0.75, "volume")
    for share in (0.1, 0.5, 0.9):
        assert_mean(volumes < exact.ppf(share), share, 0.03, "share below a quantile")


def test_each_axis_gets_its_own_pressure(vitrimd):
    # A cubic crystal of springs to its nearest and next neighbours, which can bear unequal pressures.
    cells = np.array(list(np.ndindex(5, 5, 5)))
    steps = [(1, 0, 0), (0, 1, 0), (0, 0, 1), (1, 1, 0), (1, -1, 0), (1, 0, 1), (1, 0, -1), (0, 1, 1), (0, 1, -1)]
    bonds = [
        ("edge" if np.abs(step).sum() == 1 else "face", row, (cell + step) % 5 @ [25, 5, 1])
        for row, cell in enumerate(cells)
        for step in steps
    ]
    crystal = replace(
        scatter(np.random.default_rng(1), make_box([5] * 3), 125, "A", gap=0, kT=0.1), position=cells - 2.0, bonds=bonds
    )
    springs = [
        {"style": "harmonic", "type": name, "k": 50.0, "r0": r0} for name, r0 in [("edge", 1.0), ("face", 2**0.5)]
    ]
    keys = {
        "thermostat": bath("langevin", 0.1),
        "barostat": {"pressure": [-2.0, 1.0, 0.5], "tau": 2.0},
        "thermo_every": 10,
    }
    stages = [stage(10_000, 0.005, "settle", **keys), stage(20_000, 0.005, **keys)]
    thermo = vitrimd.run({"system": crystal, "bond": springs, "stage": stages}).thermo()
    for column, pressure in zip(("pxx", "pyy", "pzz"), (-2.0, 1.0, 0.5), strict=True):
        assert_mean(thermo[column], pressure, 0.01, column)
    assert thermo["lx"].mean() > thermo["lz"].mean() > thermo["ly"].mean()


@pytest.mark.parametrize(("dimensions", "rate", "ranks"), [(3, 1.0, 4), (2, -1.0, 1)])
def test_free_flight_is_straight_across_flips(vitrimd, dimensions, rate, ranks):
    start = gas(dimensions)
    keys = {"deform": SHEAR | {"rate": rate}, "trajectory_every": 50}
    frames = vitrimd.run({"system": start, "stage": [stage(2000, 0.002, **keys)]}, ranks=ranks).frames()
    laboratory = start.velocity + rate * np.outer(start.position[:, 1], [1, 0, 0])
    assert_allclose(frames["unwrapped"][0], start.position, atol=1e-10)
    assert_allclose(frames["unwrapped"], start.position + frames["time"][:, None, None] * laboratory, atol=1e-8)
    flow = rate * frames["unwrapped"][..., 1:2] * [1, 0, 0]
    assert_allclose(frames["velocity"] + flow, np.broadcast_to(laboratory, flow.shape), atol=1e-8)
    tilts = frames["box"][:, 1:, 0] / 7
    assert np.abs(tilts).max() <= 0.5
    assert np.sum(np.abs(np.diff(tilts[:, 0])) > 0.5) >= 4, "it flipped"


@pytest.mark.parametrize("dimensions", [2, 3])
@pytest.mark.parametrize("deform", [SHEAR, {"style": "tension", "rate": 0.1, "axis": "y"}], ids=["shear", "tension"])
def test_the_energy_gained_is_the_work_done(vitrimd, dimensions, deform):
    gaps = []
    for steps, dt in [(4000, 8e-4), (8000, 4e-4)]:
        thermo = vitrimd.run(
            {"system": liquid(dimensions), **SMOOTH, "stage": [stage(steps, dt, deform=deform, thermo_every=1)]}
        ).thermo()
        work = integrate.cumulative_trapezoid(thermo["stress"] * thermo["volume"], thermo["strain"], initial=0)
        gaps.append(np.abs(thermo["total_energy"] - thermo["total_energy"][0] - work).max() / np.abs(work).max())
        assert thermo["strain"][-1] == pytest.approx(3.2 * deform["rate"])
        assert_allclose(thermo["volume"], thermo["volume"][0], rtol=1e-12)
    # What is left is the error of the time step, which halving it quarters, but for the chaos between the runs.
    assert gaps[1] < gaps[0] / 2
    assert gaps[1] < 0.01


TESTS = {
    "shear": {"deform": SHEAR | {"rate": 3.0}, "barostat": {"pressure": 1.0, "tau": 1.0}},
    "oscillate": {"deform": {"style": "oscillate", "amplitude": 0.6, "period": 0.4}},
    "step": {"deform": {"style": "step", "strain": 0.03}, "force": {"A": [3.0, -1.0]}},
    "tension": {
        "deform": {"style": "tension", "rate": 1.0, "engineering": True},
        "barostat": {"pressure": 1.0, "tau": 2.0},
    },
}


@pytest.mark.parametrize("name", TESTS)
def test_no_pair_is_missed_while_the_box_changes(vitrimd, name):
    start = liquid(names="ABC")
    keys = TESTS[name] | {"thermostat": bath("langevin"), "thermo_every": 61, "trajectory_every": 61}
    run = vitrimd.run({"system": start, **MIXTURE, "stage": [stage(610, **keys)]}, ranks=4)
    frames, thermo = run.frames(), run.thermo()
    for row, (box, position, velocity) in enumerate(
        zip(frames["box"], frames["position"], frames["velocity"], strict=True)
    ):
        expected = reference.thermo_row(replace(start, box=box, position=position, velocity=velocity), MIXTURE)
        for column, value in expected.items():
            assert thermo[column][row] == pytest.approx(value, rel=1e-7, abs=1e-7), f"{column} in row {row}"


@pytest.mark.parametrize("name", ["chains", "bodies", "disks"])
def test_the_same_bits_on_any_layout_and_back_end(vitrimd, name):
    model = {"chains": case("bent-chains"), "bodies": bodies.mixture(count=90), "disks": bodies.mixture(dimensions=2)}[
        name
    ]
    pulled = {"force": {model["pair"][0]["between"][0][0]: [3.0, -1.0]}}
    keys = TESTS | {
        "step": TESTS["step"] | pulled,
        "oscillate": {"deform": TESTS["oscillate"]["deform"] | {"amplitude": 0.1}},
    }
    baths = [bath(style) | {"final_kT": 1.5} for style in [*THERMOSTATS, "bussi"]]
    stages = [
        stage(200 if test == "shear" else 40, name=test, thermostat=thermostat, thermo_every=20, **keys[test])
        for test, thermostat in zip(keys, baths, strict=True)
    ]
    config = vitrimd.write(model | {"stage": stages})

    def results(run):
        return run.final() | {
            f"{test} {column}": values for test in TESTS for column, values in run.thermo(test).items()
        }

    whole = vitrimd.on("cpu").run(config)
    stopped = vitrimd.run(config, "--max-steps", 183, ranks=6)
    vitrimd.run(config, "--resume", "--max-steps", 57, ranks=2, out=stopped.out)
    vitrimd.run(config, "--resume", "--max-steps", 53, out=stopped.out)
    assert_same_bits(results(vitrimd.run(config, "--resume", ranks=3, out=stopped.out)), results(whole), "resumed")
    assert stopped.summary()["stages"] == whole.summary()["stages"]
    assert_same_bits(results(vitrimd.on_gpu().run(config, ranks=2)), results(whole), "GPU")


def test_a_box_may_outgrow_its_grid(vitrimd):
    keys = {"deform": {"style": "tension", "rate": 1.0}, "trajectory_every": 500}
    start = replace(gas(), velocity=None)
    config = vitrimd.write({"system": start, "stage": [stage(2500, 0.002, **keys)]})
    frames = vitrimd.run(config).frames()
    stretch = np.exp(np.outer(frames["time"], [1, -0.5, -0.5]))[:, None]
    assert_allclose(frames["unwrapped"], start.position * stretch, rtol=1e-8, atol=1e-8)
    assert_allclose(frames["box"], start.box * stretch, atol=1e-9)
    assert_same_bits(vitrimd.run(config, ranks=4).frames(), frames)


def test_a_box_that_gets_too_thin_stops_the_run_with_a_checkpoint(vitrimd):
    keys = {"deform": {"style": "tension", "rate": 0.5}, "thermostat": bath("langevin")}
    config = vitrimd.write({"system": liquid(), **SMOOTH, "stage": [stage(5000, **keys)]})
    run = vitrimd.run(config, ranks=2, status=1)
    assert "too thin" in error_message(run.log)
    assert 5.6 <= widths(run.final()["box"]).min() < 5.6 * (1 + 0.5 * 0.001)
    assert not run.summary()["finished"]
    again = vitrimd.run(config, "--resume", out=run.out, status=1)
    assert error_message(again.log).splitlines()[0] == error_message(run.log).splitlines()[0]


@pytest.mark.parametrize("style", THERMOSTATS)
def test_kT_follows_a_ramp(vitrimd, style):
    ramp = bath(style) | {"final_kT": 0.2} | ({"gamma": 20.0} if style == "langevin" else {"tau": 0.05})
    thermo = vitrimd.run(
        {"system": liquid(), **SMOOTH, "stage": [stage(20_000, 0.002, thermostat=ramp, thermo_every=10)]}
    ).thermo()
    # The lag of a bath this quick is about 0.002.
    assert_mean(thermo["kT"] / (1 - 0.8 * thermo["time"] / 40), 1, 0.005, "kT over its target")


def test_a_constant_force_accelerates_its_type_alone(vitrimd):
    start = gas()
    config = {"system": start, "types": {"A": {"mass": 2.0}}, "stage": [stage(1000, force={"A": [0.5, -2.0, 1.0]})]}
    acceleration = np.outer(np.array(start.types) == "A", [0.25, -1.0, 0.5])
    assert_allclose(
        vitrimd.run(config).final()["unwrapped"], start.position + start.velocity + acceleration / 2, atol=1e-9
    )


BAROSTAT = {"thermostat": bath("bussi"), "barostat": {"pressure": 1.0, "tau": 1.0}}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"barostat": BAROSTAT["barostat"]}, "Add a `thermostat`"),
        (BAROSTAT | {"barostat": {"pressure": 1.0, "tau": 0.001}}, "at least ten time steps"),
        (BAROSTAT | {"barostat": {"pressure": [1, 2, 3], "tau": 1.0}}, "one number or 2"),
        (BAROSTAT | {"barostat": {"pressure": [1, 2], "tau": 1.0}, "deform": SHEAR}, "no pressure for each axis"),
        (BAROSTAT | {"barostat": {"pressure": [1, 2], "tau": 1.0}, "stress_every": 5}, "unequal pressures"),
        ({"deform": SHEAR, "stress_every": 5}, "no meaning while the box is deformed"),
        ({"thermostat": bath("bussi") | {"final_kT": 2.0}, "stress_every": 5}, "kT is ramped"),
        ({"deform": SHEAR | {"rate": 1000}}, "`rate` must be"),
        ({"deform": {"style": "step", "strain": 0}}, "other than 0"),
        ({"deform": {"style": "oscillate", "amplitude": 0.1, "period": 0.01}}, "eight samples"),
        ({"deform": {"style": "tension", "rate": 0.1, "axis": "z"}}, "x or y"),
        ({"deform": {"style": "tension", "rate": -1.0, "engineering": True}}, "to nothing"),
        ({"force": {"Q": [1, 0, 0]}}, "no type `Q`"),
        ({"force": {"P": [1, 0, 0]}}, "body's own type"),
        ({"force": {"T": [0, 0, 1]}}, "z must be 0"),
    ],
)
def test_check_refuses_what_makes_no_sense_in_any_stage(vitrimd, keys, message):
    config = vitrimd.write(bodies.mixture(dimensions=2) | {"stage": [stage(name="first"), stage(2000, **keys)]})
    error = error_message(vitrimd.launch("check", config, ranks=None, status=2).stderr)
    assert message in error
    assert config.name in error


def test_shear_does_not_pump_up_the_drift_that_langevin_leaves(vitrimd):
    stages = [stage(500, name="warm", thermostat=bath("langevin")), stage(500, thermostat=bath("bussi"), deform=SHEAR)]
    config = vitrimd.write({"system": gas(), "stage": stages})
    run = vitrimd.run(config, "--max-steps", 500, ranks=2)
    assert np.abs(run.final()["velocity"].sum(axis=0)).max() > 0.1
    assert_allclose(vitrimd.run(config, "--resume", out=run.out).final()["velocity"].sum(axis=0), 0, atol=1e-10)


def test_the_limit_on_a_bond_follows_the_box(vitrimd):
    # The bond grows past half the first box's narrowest width, along with the box.
    pair = System(make_box([4, 40]), ["A", "A"], [[-0.7, 0, 0], [0.7, 0, 0]], dimensions=2, bonds=[("b", 0, 1)])
    slack = [{"style": "harmonic", "type": "b", "k": 1e-9, "r0": 1.0}]
    pull = stage(1000, deform={"style": "tension", "rate": 1.0})
    for engine in (vitrimd, vitrimd.on_gpu()):
        final = engine.run({"system": pair, "bond": slack, "stage": [pull]}).final()
        assert final["position"][1, 0] == pytest.approx(0.7 * np.e, rel=1e-6)


def test_pair_correlations_end_at_half_the_narrowest_box(vitrimd):
    pull = stage(1000, deform={"style": "tension", "rate": 1.0}, structure_every=100)
    run = vitrimd.run({"system": gas(), "stage": [pull]})
    half = widths(run.final()["box"]).min() / 2
    assert 0.98 * half < run.table("pair_correlation.csv")["r"][-1] < half


def test_a_step_that_leaves_no_room_is_refused(vitrimd):
    narrow = {"pair": [SMOOTH["pair"][0] | {"sigma": 3.4}], "stage": [stage(deform={"style": "step", "strain": 0.35})]}
    config = vitrimd.write({"system": liquid(), **narrow})
    assert "too thin" in error_message(vitrimd.launch("check", config, ranks=None, status=2).stderr)

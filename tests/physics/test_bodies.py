"""Rigid bodies: forces, torques and the molecular virial, their motion, and their temperature."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

from support import bodies
from support.compare import assert_mean, assert_same_bits, assert_same_forces
from support.engine import error_message
from support.systems import THERMOSTATS, bath, make_box, pair, stage


@pytest.mark.parametrize(("dimensions", "ranks"), [(3, 1), (3, 6), (2, 4)])
def test_forces_torques_and_virial_match_brute_force(vitrimd, dimensions, ranks):
    config = bodies.mixture(dimensions=dimensions) | {"stage": [stage()]}
    found, expected = vitrimd.forces(config, ranks=ranks), bodies.evaluate(config["system"], config)
    assert expected["energy"]["swap_triplet"] > 0
    assert_same_forces(found, expected)
    assert_allclose(found["torques"], expected["torques"], atol=1e-7 * np.abs(expected["torques"]).max())


def test_torques_and_the_virial_are_derivatives_of_the_energy(vitrimd):
    config = bodies.mixture() | {"stage": [stage()]}
    start, found, step = config["system"], vitrimd.forces(config), 1e-5
    axes = np.random.default_rng(2).normal(size=start.position.shape)
    strain = np.array([[0.3, 0, 0], [1.0, -0.7, 0], [-0.4, 0.6, 0.5]])

    def slope(changed):
        up, down = (vitrimd.forces(config | {"system": changed(size)})["energy"]["total"] for size in (step, -step))
        return (up - down) / (2 * step)

    def turned(size):
        return replace(start, orientation=bodies.quaternions(Rotation.from_rotvec(size * axes) * start.turns()))

    def strained(size):
        # The symmetric virial belongs to a strain in which bodies turn with the flow's vorticity.
        change, vorticity = np.eye(3) + size * strain, (strain - strain.T)[[1, 2, 0], [2, 0, 1]] / 2
        orientation = bodies.quaternions(Rotation.from_rotvec(size * vorticity) * start.turns())
        return replace(start, box=start.box @ change, position=start.position @ change, orientation=orientation)

    # Central differences leave (step·n/sigma)² of the slope, about 1e-6.
    assert slope(turned) == pytest.approx(-np.sum(found["torques"] * axes), rel=1e-5)
    assert slope(strained) == pytest.approx(-found["virial"] @ strain.T[np.triu_indices(3)], rel=1e-5)


def free_body(vitrimd, inertia, momentum, steps, dt):
    orientation = np.array([[0.5, -0.5, 0.1, 0.7]])
    top = bodies.Bodies(make_box([9] * 3), ["T"], [[0, 0, 0]], orientation=orientation, momentum=np.array([momentum]))
    types = {"T": bodies.TYPES["T"] | {"inertia": inertia}}
    run = vitrimd.run({"system": top, "types": types, "stage": [stage(steps, dt, trajectory_every=steps // 20)]})
    orientations, momenta = bodies.spins(run.out / "run/trajectory.h5")
    return bodies.turns(orientations[:, 0]), momenta[:, 0], run.frames()["time"]


def test_a_free_asymmetric_top_keeps_its_angular_momentum_and_follows_euler(vitrimd):
    inertia, start = np.array([0.1, 0.2, 0.25]), [0.02, 0.5, 0.03]  # about the unstable middle axis
    errors = []
    for steps, dt in [(2000, 0.004), (4000, 0.002)]:
        turns, momenta, times = free_body(vitrimd, list(inertia), start, steps, dt)
        in_box = turns.apply(momenta)
        assert_allclose(in_box, np.tile(in_box[0], (21, 1)), atol=1e-12)
        euler = solve_ivp(
            lambda _, own: np.cross(own, own / inertia), (0, 8), start, t_eval=times, rtol=1e-12, atol=1e-14
        )
        assert euler.y[1].min() < -0.4, "it tumbles"
        errors.append(np.abs(momenta - euler.y.T).max())
    assert errors[0] / errors[1] == pytest.approx(4, rel=0.02)


def test_a_zero_moment_freezes_its_axis(vitrimd):
    turns, momenta, times = free_body(vitrimd, [0.0, 0.2, 0.25], [0.3, 0.2, -0.1], 1000, 0.002)
    assert_allclose(momenta, np.tile([0, 0.2, -0.1], (21, 1)), atol=1e-15)
    steady = turns[0] * Rotation.from_rotvec(np.outer(times, [0, 0.2 / 0.2, -0.1 / 0.25]))
    assert (steady.inv() * turns).magnitude().max() < 1e-10


@pytest.mark.parametrize("dimensions", [2, 3])
def test_the_energy_error_falls_as_dt_squared(vitrimd, dimensions):
    config, errors = bodies.mixture(dimensions=dimensions), []
    for halvings in range(2):
        run = vitrimd.run(config | {"stage": [stage(1000 << halvings, 4e-4 / 2**halvings, thermo_every=1 << halvings)]})
        errors.append(np.std(run.thermo()["total_energy"]))
    # The next order is (ω·dt)² of this, and ω·dt is below 0.1.
    assert errors[0] / errors[1] == pytest.approx(4, rel=0.05)


def test_the_motion_is_reversible(vitrimd):
    config = bodies.mixture() | {"stage": [stage(300)]}
    start, there = config["system"], vitrimd.run(config)
    (orientation,), (momentum,) = bodies.spins(there.out / "checkpoint.h5")
    end = there.final()
    turned_round = replace(
        start, position=end["position"], velocity=-end["velocity"], orientation=orientation, momentum=-momentum
    )
    (orientation,), (momentum,) = bodies.spins(vitrimd.run(config | {"system": turned_round}).out / "checkpoint.h5")
    rigid = np.array(start.types) != "A"
    assert (bodies.turns(orientation).inv() * start.turns()).magnitude()[rigid].max() < 1e-7
    assert_allclose(-momentum, start.momentum, atol=1e-7)


@pytest.mark.parametrize(("style", "dimensions"), [*((style, 3) for style in THERMOSTATS), ("bussi", 2)])
def test_translation_and_each_free_axis_get_half_a_kT(vitrimd, style, dimensions):
    # Soft, wide sites, so that energy passes quickly between all the motions.
    soft = [pair("gaussian", "PP PA", epsilon=6.0, sigma=0.6, r_cut=2.5, shift=True)]
    config = bodies.mixture(dimensions=dimensions, kT=0.5) | {"pair": soft, "swap": []}
    stages = [
        stage(5000, 0.01, "warm", thermostat=bath(style, 1.5)),
        stage(60_000, 0.01, thermostat=bath(style, 1.5), thermo_every=20, trajectory_every=200),
    ]
    run = vitrimd.run(config | {"stage": stages})
    for column in ("kT", "kT_translational", "kT_rotational"):
        assert_mean(run.thermo()[column], 1.5, 0.04, column)
    inertia, momenta = bodies.moments(config["system"], config["types"]), bodies.spins(run.out / "run/trajectory.h5")[1]
    assert_array_equal(momenta[:, inertia == 0], 0)
    for moment in np.unique(inertia[inertia > 0]):
        assert_mean((momenta[:, inertia == moment] ** 2).mean(axis=1) / moment, 1.5, 0.08, f"I = {moment}")


@pytest.mark.parametrize(("keys", "gamma_r"), [({}, 0.2), ({"gamma_r": 0.05}, 0.05)])
def test_the_drag_torque(vitrimd, keys, gamma_r):
    disk = bodies.Bodies(
        make_box([9] * 2), ["T"], [[0, 0, 0]], dimensions=2, orientation=np.eye(4)[:1], momentum=np.eye(3)[2:]
    )
    cold = {"style": "langevin", "kT": 0.0, "gamma": 0.6} | keys
    run = vitrimd.run({"system": disk, "types": {"T": bodies.FLAT_TYPES["T"]}, "stage": [stage(1000, thermostat=cold)]})
    assert bodies.spins(run.out / "checkpoint.h5")[1][0, 0, 2] == pytest.approx(np.exp(-gamma_r / 0.25), rel=1e-6)


def with_polymers(dimensions):
    """Enough points for threads, in a built mixture with chains whose ends bind the sites."""
    chains = [{"count": 30, "sequence": "A M*4 A"}]
    system = {"dimensions": dimensions, "density": 0.3, "beads": {"T": 350, "D": 250, "A": 20}, "chains": chains}
    return {
        "system": system,
        "types": bodies.TYPES if dimensions == 3 else bodies.FLAT_TYPES,
        "pair": [*bodies.TERMS["pair"][1:], pair("wca", "TT TD DD TA DA AA MM MA MT MD")],
        "swap": [bodies.TERMS["swap"][0] | {"r_cut": 0.8}],
        "bond": [{"style": "harmonic", "type": "b", "k": 300.0, "r0": 1.0}],
        "exclude_bonded": True,
    }


@pytest.mark.parametrize("dimensions", [2, 3])
def test_the_same_bits_on_any_layout_and_back_end(vitrimd, dimensions):
    model = with_polymers(dimensions)
    built = vitrimd.on("cpu").run(model | {"stage": [stage(thermostat=bath("langevin", 3.0))]})
    stages = [
        stage(90, 0.002, name, thermostat=bath(name, 3.0), thermo_every=30) for name in ("langevin", "nose-hoover")
    ]
    config = vitrimd.write(model | {"system": {"file": str(built.out / "checkpoint.h5")}, "stage": stages})

    def results(run):
        orientation, momentum = bodies.spins(run.out / "checkpoint.h5")
        return run.final() | run.thermo("nose-hoover") | {"orientation": orientation, "momentum": momentum}

    expected = results(vitrimd.on("cpu").run(config))
    stopped = vitrimd.run(config, "--max-steps", 47, ranks=6)
    assert_same_bits(results(vitrimd.run(config, "--resume", threads=2, out=stopped.out)), expected, "resumed")
    assert_same_bits(results(vitrimd.on_gpu(dimensions).run(config, ranks=dimensions)), expected, "GPU")


def test_the_builder_turns_bodies_evenly_and_alike_on_any_layout(vitrimd):
    config = bodies.mixture() | {"system": {"density": 0.2, "beads": {"T": 900, "D": 100, "A": 0}}}
    config |= {"stage": [stage(thermostat=bath("bussi", 0.7))]}
    runs = [vitrimd.run(config, ranks=ranks) for ranks in (1, 3)]
    assert_array_equal(*(np.hstack([*np.squeeze(bodies.spins(run.out / "checkpoint.h5")[0]).T]) for run in runs))
    matrices = bodies.turns(bodies.spins(runs[0].out / "checkpoint.h5")[0][0]).as_matrix()
    # Each element of a random rotation is uniform from -1 to 1.
    assert np.abs(matrices.mean(axis=0)).max() < 5 * np.sqrt(1 / 3 / 1000)
    assert np.abs((matrices**2).mean(axis=0) - 1 / 3).max() < 5 * np.sqrt(4 / 45 / 1000)
    row = runs[0].thermo()
    assert (row["kT_translational"][0], row["kT_rotational"][0]) == pytest.approx((0.7, 0.7))
    assert row["swap_pair"][0] < 0, "no site starts inside another's wall"


def site(kind="P", at=(0.5, 0.0, 0.0)):
    return [{"type": kind, "at": list(at)}]


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ({"sites": site()}, "needs its principal moments"),
        ({"inertia": [1, 1, 1]}, "has no `sites`"),
        ({"inertia": [1, 1], "sites": site()}, "3 principal moments"),
        ({"inertia": [1, -1, 1], "sites": site()}, "zero or positive"),
        ({"inertia": [1, 1, 1], "sites": []}, "must list from 1"),
        ({"inertia": [1, 1, 1], "sites": site("T")}, "cannot also be a site"),
        ({"inertia": [1, 1, 1], "sites": site(at=(0, 0, 0.1))}, "z must be 0"),
        ({"inertia": [1, 1, 1], "sites": site(at=(2.6, 0, 0))}, "beyond a quarter"),
    ],
)
def test_a_body_that_makes_no_sense_is_refused(vitrimd, body, message):
    config = vitrimd.write({"system": {"box": [10, 10], "beads": {"T": 5}}, "types": {"T": body}, "stage": [stage()]})
    error = error_message(vitrimd.launch("check", config, ranks=None, status=2).stderr)
    assert message in error
    assert config.name in error


@pytest.mark.parametrize(("orientation", "message"), [([0, 0, 0, 0], "length 1"), ([0.6, 0.8, 0, 0], "turn about z")])
def test_a_bad_orientation_is_refused(vitrimd, orientation, message):
    config = bodies.mixture(dimensions=2) | {"stage": [stage()]}
    config["system"].orientation[45] = orientation
    error = error_message(vitrimd.run(config, ranks=2, status=2).log)
    assert "particle 45" in error
    assert message in error


def test_a_body_that_spins_too_fast_is_named(vitrimd):
    config = bodies.mixture() | {"stage": [stage(10)]}
    config["system"].momentum[9] = [0, 0, 300]
    for engine in (vitrimd, vitrimd.on_gpu()):
        assert "particle 9 (type T" in error_message(engine.run(config, ranks=2, status=1).log)

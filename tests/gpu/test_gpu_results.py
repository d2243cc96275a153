"""What the CUDA back end computes: on the stand-in, or with DEVICE=cuda on the machine's own GPU."""

import functools
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from support import reference
from support.compare import assert_same_forces, assert_same_results
from support.engine import error_message
from support.systems import (
    CASES,
    MIXTURE,
    THERMOSTATS,
    System,
    bath,
    case,
    case_expected,
    make_box,
    scatter,
    stage,
)

NAMES = sorted(path.parent.name for path in CASES.glob("*/config.toml"))
MASSES = {"A": 0.7, "C": 2.0}
KT = 6.0
OUTPUT = {"thermo_every": 10, "stress_every": 7, "trajectory_every": 25}
# The fastest beads outrun the tight lists in about 8 steps, and the wide ones in about 15.
TOUR = [
    *(stage(50, 0.002, style, thermostat=bath(style, KT), **OUTPUT) for style in THERMOSTATS),
    stage(50, 0.002, "isolated", **OUTPUT),
]


def hot(lengths, tilt, count, **keys):
    box, rng = make_box(lengths, tilt), np.random.default_rng(count)
    return scatter(rng, box, count, "ABC", dimensions=len(lengths), kT=KT, masses=MASSES, **keys)


def flying_drop():
    drop = hot([24, 22, 20], (0, 0, 0), 60, centre=-0.12, spread=0.24)
    return replace(drop, velocity=drop.velocity + 10.0)


# All share one model, since each costs a compilation. A subdomain has a core if it is wider than 9.6.
SHAPES = {
    "bulk": lambda: hot([36, 24, 12], (0, 0, 0), 2500),
    "tilted": lambda: hot([15, 13, 12], (0.4, -0.3, 0.5), 700),
    "flat": lambda: hot([66, 44], (0.3,), 1300),
    "narrow": lambda: hot([3.5, 3.7, 9], (0.1, 0, -0.1), 50),
    "empty ranks": flying_drop,
}


@pytest.fixture(scope="module")
def on_cpu(module_vitrimd):
    """A shape's config, and its run on the CPU."""

    @functools.cache
    def tour(shape):
        config = module_vitrimd.write({"system": SHAPES[shape](), **MIXTURE, "stage": TOUR})
        return config, module_vitrimd.on("cpu").run(config)

    return tour


@pytest.mark.parametrize("name", NAMES)
def test_the_reference_cases(vitrimd, name):
    assert_same_forces(vitrimd.on_gpu().forces(CASES / name / "config.toml", ranks=2), case_expected(name))


# The stand-in's even seeds start work as late as they can, and odd ones start half of it at once.
@pytest.mark.parametrize(
    ("shape", "ranks", "seed"),
    [
        ("bulk", 1, 0),
        ("bulk", 2, 1),
        ("bulk", 6, 2),
        ("tilted", 1, 1),
        ("tilted", 6, 3),
        ("flat", 1, 3),
        ("flat", 2, 0),
        ("flat", 6, 1),
        ("narrow", 1, 2),
        ("narrow", 6, 0),
        ("empty ranks", 2, 4),
        ("empty ranks", 6, 5),
    ],
)
def test_every_thermostat_gives_the_bits_of_the_cpu(vitrimd, on_cpu, shape, ranks, seed):
    config, expected = on_cpu(shape)
    run = vitrimd.on_gpu(seed).run(config, ranks=ranks)
    assert "on CUDA" in run.log
    assert "warning: the GPU" not in run.log
    assert_same_results(run, expected)


def test_the_builder_gives_the_bits_of_the_cpu(vitrimd):
    config = case("dumbbells") | {"system": {"beads": {"A": 350, "B": 250}, "density": 0.4}}
    config["stage"] = [stage(30, thermostat=bath("bussi", 0.03), **OUTPUT)]
    assert_same_results(vitrimd.on_gpu().run(config, ranks=2), vitrimd.on("cpu").run(config))


def assert_rows_follow_from_frames(run, system):
    thermo, frames = run.thermo(), run.frames()
    rows = [
        reference.thermo_row(replace(system, position=position, velocity=velocity), MIXTURE)
        for position, velocity in zip(frames["position"], frames["velocity"], strict=True)
    ]
    for column in rows[0]:
        assert_allclose(thermo[column], [row[column] for row in rows], rtol=1e-8, atol=1e-6, err_msg=column)


@pytest.mark.parametrize("ranks", [1, 3])
def test_shuffled_particles_keep_their_types_and_masses(vitrimd, ranks):
    rng = np.random.default_rng(ranks)
    system = hot([11, 9, 7], (0.2, 0.1, -0.3), 300)
    # A mass for each bead, so that no mix-up within a type can hide.
    system = replace(system, types=list(rng.permutation(system.types)), mass=rng.uniform(0.5, 3, 300))
    config = {"system": system, **MIXTURE, "stage": [stage(60, 0.002, thermo_every=30, trajectory_every=30)]}
    gpu = vitrimd.on_gpu(ranks)
    assert_same_forces(gpu.forces(config, ranks=ranks), reference.evaluate(system, MIXTURE))

    run = gpu.run(config, "--set", "stage.run.steps=3", ranks=ranks)
    assert_allclose(run.final()["velocity"], reference.verlet(system, MIXTURE, 3, 0.002).velocity, rtol=0, atol=1e-8)
    assert_rows_follow_from_frames(gpu.run(config, ranks=ranks), system)


@pytest.mark.parametrize("ranks", [1, 2])
def test_lists_that_overflow_in_mid_run_lose_no_pair(vitrimd, ranks):
    # A lattice implodes. It starts without a neighbour in reach, and so without room in any row.
    rng = np.random.default_rng(4)
    position = 4.0 * (np.indices((7, 7, 6)).reshape(3, -1).T - 2.9) + rng.uniform(-0.2, 0.2, (294, 3))
    system = System(make_box([30, 30, 30]), list(rng.choice(list("ABC"), 294)), position, -position)
    config = {"system": system, **MIXTURE, "stage": [stage(400, 0.002, thermo_every=80, trajectory_every=80)]}
    run = vitrimd.on_gpu(ranks).run(config, ranks=ranks)
    bonds = run.thermo()["bond_count"]
    assert bonds[0] == 0
    assert bonds[-1] > 50
    assert_rows_follow_from_frames(run, system)


@pytest.mark.parametrize("gpu_first", [True, False], ids=["from the GPU", "from the CPU"])
def test_a_checkpoint_resumes_on_the_other_back_end(vitrimd, on_cpu, gpu_first):
    config, unbroken = on_cpu("tilted")
    first, second = (vitrimd.on_gpu(), vitrimd.on("cpu"))[:: 1 if gpu_first else -1]
    stopped = first.run(config, "--max-steps", 33, ranks=2)
    assert stopped.summary()["finished"] is False
    assert_same_results(second.run(config, "--resume", out=stopped.out), unbroken)


def head_on(gap, speed):
    position = [[3, 3, 3], [-3, 3, 3], [-gap / 2, 0, 0], [gap / 2, 0, 0]]
    velocity = [[0, 0, 0], [0, 0, 0], [speed, 0, 0], [-speed, 0, 0]]
    return {"system": System(make_box([9, 9, 9]), list("BCAA"), position, velocity), **MIXTURE}


@pytest.mark.parametrize(
    ("config", "status", "symptom"),
    [
        (case("crowded") | {"stage": [stage(900, dt=0.03)]}, 1, "the run blew up"),
        (head_on(3, 900) | {"stage": [stage(9)]}, 1, "would move more than"),
        (head_on(1.15, 10) | {"stage": [stage(9, dt=0.04)]}, 1, "feels a force above"),
        (head_on(0.2, 0) | {"stage": [stage(9)]}, 2, "the start cannot be run"),
    ],
    ids=["long step", "fast bead", "collision", "overlap"],
)
def test_a_blow_up_reads_as_on_the_cpu(vitrimd, config, status, symptom):
    runs = vitrimd.on_gpu().run(config, ranks=2, status=status), vitrimd.on("cpu").run(config, status=status)
    found, expected = (error_message(run.log).splitlines()[0] for run in runs)
    assert symptom in found
    assert found == expected

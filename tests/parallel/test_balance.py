"""Boundaries that follow the load, and lists that are swept in strides, change no bit."""

import re
from dataclasses import replace

import numpy as np
import pytest

from support.compare import assert_same_bits, assert_same_results
from support.systems import MIXTURE, bath, case, make_box, scatter, stage

OUTPUT = {"thermo_every": 100, "stress_every": 50, "trajectory_every": 400}


@pytest.fixture(scope="module")
def slab():
    """It fills a third of its box, and flies along it."""
    rng, box = np.random.default_rng(3), make_box([48, 8, 8], (0.2, 0, 0))
    beads = scatter(rng, box, 400, "ABC", centre=np.array([-0.25, 0, 0]), spread=np.array([1 / 3, 1, 1]))
    flying = replace(beads, velocity=beads.velocity + np.array([12.0, 0, 0]))
    return {"system": flying, **MIXTURE, "stage": [stage(1200, 0.002, **OUTPUT)]}


@pytest.fixture(scope="module")
def alone(module_vitrimd, slab):
    return module_vitrimd.run(slab)


def moves(run):
    return sum(map(int, re.findall(r"boundaries moved (\d+) time", run.log)))


@pytest.mark.parametrize(("ranks", "gpu"), [(2, False), (5, False), (3, True)])
def test_boundaries_follow_a_flying_slab(vitrimd, slab, alone, ranks, gpu):
    run = (vitrimd.on_gpu() if gpu else vitrimd).run(slab, ranks=ranks)
    assert moves(run) > 3
    assert_same_results(run, alone)


def test_a_resume_finds_its_own_boundaries(vitrimd, slab, alone):
    config = vitrimd.write(slab)
    stopped = vitrimd.run(config, "--max-steps", 650, ranks=2)
    assert_same_results(vitrimd.run(config, "--resume", ranks=4, out=stopped.out), alone)


def test_the_log_has_the_chosen_skins(alone):
    ((rebuilds, wide, prunings, tight),) = re.findall(
        r"listed every (\d+) steps with a skin of (\S+), pruned every (\d+) to (\S+)", alone.log
    )
    assert int(prunings) <= int(rebuilds)
    assert 0 < float(tight) <= float(wide)
    assert moves(alone) == 0


def test_a_system_that_is_swept_in_strips_and_strides(vitrimd):
    # One rank has several strips. Each of twelve threads has few enough points for the caches.
    config = case("dumbbells", replicate=[12, 12, 1]) | {"stage": [stage(300, thermostat=bath("langevin", 0.03))]}
    assert_same_bits(vitrimd.run(config).final(), vitrimd.run(config, ranks=4, threads=3).final())


def assert_same_end(first, second):
    assert_same_bits(first.final(), second.final())
    assert (first.out / "run/thermo.csv").read_text() == (second.out / "run/thermo.csv").read_text()


# In these layouts each thread has over 50,000 points, so its sweep also moves them and finishes swap pairs. Of six,
# none has.
@pytest.mark.parametrize(
    ("name", "copies", "layout"),
    [
        ("stars", [11, 11, 1], {"threads": 1}),
        ("stars", [5, 5, 5], {"ranks": 2}),
        ("two-chemistries", [8, 8, 7], {"threads": 2}),
        ("flat", [17, 17, 1], {"ranks": 2}),
        ("patchy-spheres", [6, 6, 5], {"threads": 2}),
    ],
)
def test_a_system_beyond_the_caches_has_the_bits_of_its_small_parts(vitrimd, name, copies, layout):
    config = case(name, replicate=copies) | {"stage": [stage(30, thermostat=bath("langevin", 1.0), thermo_every=10)]}
    assert_same_end(vitrimd.run(config, **layout), vitrimd.run(config, ranks=2, threads=3))


def test_a_system_beyond_the_caches_flows_and_resumes(vitrimd):
    flow = {"deform": {"style": "shear", "rate": 0.5}, "thermostat": bath("nose-hoover")}
    stages = [stage(60, 0.004, thermo_every=10, bonds_every=20, **flow)]
    config = vitrimd.write(case("bent-chains", replicate=[13, 13, 1]) | {"stage": stages})
    stopped = vitrimd.run(config, "--max-steps", 27)
    resumed = vitrimd.run(config, "--resume", ranks=2, out=stopped.out)
    whole = vitrimd.run(config, ranks=2, threads=3)
    assert_same_end(resumed, whole)
    assert (resumed.out / "run/bonds.csv").read_text() == (whole.out / "run/bonds.csv").read_text()

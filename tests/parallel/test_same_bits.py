"""A run depends on its config alone: not on ranks, threads or what it writes."""

import functools

import numpy as np
import pytest

from support.compare import assert_same_bits, assert_same_results
from support.systems import THERMOSTATS, bath, case, stage

# Enough beads for two ranks to use their threads, which start at about 2,000 a rank.
COPIES = {"two-chemistries": [4, 3, 3], "self-binding": [3, 3, 2], "flat": [5, 4, 1]}
OUTPUT = {"thermo_every": 20, "stress_every": 3, "trajectory_every": 125}


def tour(name, output=OUTPUT):
    """Every kind of dynamics in turn. Langevin is first, to make the copies differ."""
    stages = [stage(250, 0.002, style, thermostat=bath(style), **output) for style in reversed(THERMOSTATS)]
    return case(name, replicate=COPIES[name]) | {"stage": [*stages, stage(250, 0.002, "isolated", **output)]}


@pytest.fixture(scope="module")
def on_one_core(module_vitrimd):
    return functools.cache(lambda name: module_vitrimd.run(tour(name)))


@pytest.mark.parametrize(
    ("name", "ranks", "threads"),
    [
        ("two-chemistries", 1, 2),
        ("two-chemistries", 2, 2),
        ("two-chemistries", 8, 1),
        ("self-binding", 1, 3),
        ("self-binding", 3, 1),
        ("self-binding", 4, 1),
        ("flat", 2, 2),
        ("flat", 6, 1),
    ],
)
def test_ranks_and_threads(vitrimd, on_one_core, name, ranks, threads):
    assert_same_results(vitrimd.run(tour(name), ranks=ranks, threads=threads), on_one_core(name))


@pytest.mark.parametrize(
    "change",
    [
        pytest.param(lambda name: tour(name, output={}), id="least output"),
        pytest.param(lambda name: tour(name, output={"thermo_every": 1, "trajectory_every": 77}), id="most output"),
        pytest.param(lambda name: tour(name) | {"checkpoint_every": 111}, id="checkpoints"),
    ],
)
def test_output_intervals(vitrimd, on_one_core, change):
    assert_same_bits(vitrimd.run(change("two-chemistries"), ranks=2).final(), on_one_core("two-chemistries").final())


def test_the_forces_command(vitrimd):
    config = tour("two-chemistries")
    first, second = vitrimd.forces(config), vitrimd.forces(config, ranks=3, threads=2)
    assert first.pop("energy") == second.pop("energy")
    assert_same_bits(first, second)


@pytest.mark.parametrize("style", ["bussi", "langevin"])
def test_another_seed_gives_another_run(vitrimd, style):
    config = case("small-box") | {"stage": [stage(100, thermostat=bath(style))]}
    first, second = (vitrimd.run(config | {"seed": seed}).final()["velocity"] for seed in (1, 2))
    assert np.all(first != second)

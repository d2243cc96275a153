"""The builder places particles that are far larger than their neighbours."""

import numpy as np
import pytest

from support.compare import assert_same_bits
from support.engine import error_message
from support.polymers import fene
from support.systems import bath, nearest_image, pair, stage

LENGTH = 20


def composite(box, fillers, beads, chains=False):
    """`fillers` has a diameter and a count for each type. Their rows come first."""
    sizes = {name: size for name, (size, _) in fillers.items()} | {"A": 1.0}
    system = {"box": box, "beads": {name: count for name, (_, count) in fillers.items()}}
    pairs = [pair("wca", a + b, sigma=(sizes[a] + sizes[b]) / 2) for a in sizes for b in sizes if a <= b]
    config = {"system": system, "pair": pairs, "stage": [stage(thermostat=bath("bussi"))]}
    if chains:
        system["chains"] = [{"count": beads // LENGTH, "length": LENGTH, "type": "A"}]
        return config | {"bond": [fene("b")]}
    system["beads"]["A"] = beads
    return config


RECIPES = {
    "one of 15": ([36.0] * 3, {"C": (15.0, 1)}, 10_000, False),
    "several of 5": ([14.0] * 3, {"C": (5.0, 6)}, 1600, False),
    "flat, 30 and 5": ([90.0, 90.0], {"C": (30.0, 3), "D": (5.0, 30)}, 3300, False),
    "chains, several of 5": ([12.0] * 3, {"C": (5.0, 3)}, 1100, True),
    "flat chains, several of 12": ([50.0, 50.0], {"C": (12.0, 6)}, 1100, True),
}


@pytest.mark.parametrize("name", RECIPES)
def test_nothing_overlaps_a_filler(vitrimd, name):
    sides, fillers, beads, chains = RECIPES[name]
    flat = len(sides) == 2
    config = composite(*RECIPES[name])
    config["stage"].append(stage(100, 0.003, "on", thermo_every=10))
    run = vitrimd.run(config, "--set", "stage.run.trajectory_every=1", ranks=None)
    position, box = (run.frames()[key][0] for key in ("position", "box"))
    sizes = np.concatenate([np.full(count, size) for size, count in fillers.values()] + [np.ones(beads)])
    for row in range(len(sizes) - beads):
        distances = np.linalg.norm(nearest_image(position - position[row], box), axis=1)
        closest = np.delete(distances / ((sizes + sizes[row]) / 2), row).min()
        # Chains are built warm, and 0.87σ is 13 kT up the wall.
        assert closest > (0.87 if chains else 1 - 1e-9)
    if chains:
        unwrapped = run.frames()["unwrapped"][0][-beads:].reshape(-1, LENGTH, 3)
        # A bond of 1.2 holds 14 kT. In a plane chains may start crossed, as the diagonals of a square of beads.
        assert np.linalg.norm(np.diff(unwrapped, axis=1), axis=2).max() < (2**0.5 if flat else 1.2)
    # At constant energy, so any overlap would show as heat.
    assert run.thermo("on")["kT"].max() < 1.2


@pytest.mark.parametrize("chains", [False, True], ids=["beads", "chains"])
def test_the_start_is_the_same_on_any_ranks(vitrimd, chains):
    config = composite([24.0, 24.0], {"C": (8.0, 2)}, 280, chains)
    assert_same_bits(vitrimd.run(config, ranks=3).final(), vitrimd.run(config, ranks=None).final())


def test_fillers_that_do_not_fit_are_refused(vitrimd):
    run = vitrimd.run(composite([40.0, 40.0], {"C": (10.0, 19)}, 100), ranks=2, status=2)
    assert "too dense" in error_message(run.log)

"""Seeded property tests: lists, halo and migration lose no pair and no triplet, whatever the geometry."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from support import reference
from support.compare import assert_same_forces, assert_same_places
from support.systems import MIXTURE, System, make_box, pair, scatter, stage, widths

R_CUT = 1.7  # the longest of MIXTURE; triplets need a halo of twice that


def fill(rng, box, dimensions=3):
    count = int(rng.uniform(0.35, 0.55) * np.diag(box).prod())
    return scatter(rng, box, count, "ABC", dimensions=dimensions, kT=6.0, masses={"A": 0.7, "C": 2.0})


def with_widths(rng, wanted):
    """A box of random tilt whose faces are so far apart."""
    box = make_box(wanted, rng.uniform(-0.5, 0.5, 3))
    box[: len(wanted)] *= (wanted / widths(box)[: len(wanted)])[:, None]
    return box


def tilted(rng):
    return fill(rng, with_widths(rng, rng.uniform(5.5, 7.5, 3)))


def flat(rng):
    return fill(rng, with_widths(rng, rng.uniform(2.1 * R_CUT, 22, 2)), dimensions=2)


def narrow(rng):
    """Barely two cutoffs wide: the halo holds several images of a bead, and is deeper than any subdomain."""
    return fill(rng, with_widths(rng, rng.uniform(2.01, 2.3, 3) * R_CUT))


def thin(rng):
    """A rod, cut into slices whose halos reach past the next rank."""
    return fill(rng, with_widths(rng, rng.permutation([2.05 * R_CUT, 2.2 * R_CUT, rng.uniform(12, 18)])))


def clustered(rng):
    """A drop that flies through a large box, so that ranks empty and fill."""
    box = with_widths(rng, rng.uniform(22, 26, 3))
    drop = scatter(rng, box, 80, "ABC", kT=2.0, centre=rng.uniform(-0.5, 0.5, 3), spread=0.22)
    return replace(drop, velocity=drop.velocity + rng.choice([-5.0, 5.0], 3))


SHAPES = [tilted, flat, narrow, thin, clustered]


def draws(rank_counts):
    """Every shape on each count of ranks, each with a seed of its own."""
    return [
        pytest.param(shape, ranks, 100 * index + ranks, id=f"{shape.__name__}-{ranks}")
        for index, shape in enumerate(SHAPES)
        for ranks in rank_counts
    ]


@pytest.mark.parametrize(("shape", "ranks", "seed"), draws([2, 5, 6, 7]))
def test_forces_of_a_random_start(vitrimd, shape, ranks, seed):
    system = shape(np.random.default_rng(seed))
    found = vitrimd.forces({"system": system, **MIXTURE, "stage": [stage()]}, ranks=ranks)
    assert_same_forces(found, reference.evaluate(system, MIXTURE))


@pytest.mark.parametrize(("shape", "ranks", "seed"), draws([1, 3, 8]))
def test_every_frame_of_a_hot_run(vitrimd, shape, ranks, seed):
    system = shape(np.random.default_rng(seed))
    # Beads travel several diameters, and a prime interval lets frames meet lists of any age.
    stages = [stage(53 * 30, thermo_every=53, trajectory_every=53)]
    run = vitrimd.run({"system": system, **MIXTURE, "stage": stages}, ranks=ranks)
    thermo, frames = run.thermo(), run.frames()

    rows = [
        reference.thermo_row(replace(system, position=position, velocity=velocity), MIXTURE)
        for position, velocity in zip(frames["position"], frames["velocity"], strict=True)
    ]
    assert len(rows) == 31
    for column in rows[0]:
        # A thousand terms, each rounded to about 1e-9.
        assert_allclose(thermo[column], [row[column] for row in rows], rtol=1e-8, atol=1e-6, err_msg=column)


@pytest.mark.parametrize("ranks", [1, 4])
def test_no_approach_is_noticed_a_step_late(vitrimd, ranks):
    # Pairs fly head on, the worst case for a skin, and no output prompts a rebuild. The force jumps at the cut.
    rng = np.random.default_rng(9)
    lanes = [(y, z) for y in (-3, -1, 1, 3) for z in (-3, -1, 1, 3)]
    gaps, speeds = rng.uniform(1.1, 6, len(lanes)), rng.uniform(5, 10, len(lanes))
    position = [[side * gap / 2, *lane] for lane, gap in zip(lanes, gaps, strict=True) for side in (-1, 1)]
    velocity = [[-side * speed, 0, 0] for speed in speeds for side in (-1, 1)]
    system = System(make_box([12, 8, 8]), ["A"] * len(position), position, velocity)
    model = {"pair": [pair("gaussian", "AA", epsilon=10.0, sigma=0.6, r_cut=1.0)]}

    final = vitrimd.run({"system": system, **model, "stage": [stage(900)]}, ranks=ranks).final()
    expected = reference.verlet(system, model, steps=900, dt=0.001)
    # One missed step would change a velocity by 7e-3.
    assert_allclose(final["velocity"], expected.velocity, rtol=0, atol=1e-6)
    assert_same_places(final["position"], expected.position, system.box, distance=1e-6)


def test_beads_exactly_on_faces_and_cuts(vitrimd):
    # A lattice puts beads on the box's faces and on the planes between ranks: each must have just one owner.
    cells = np.indices((6, 6, 6)).reshape(3, -1).T
    types = list(np.random.default_rng(10).choice(list("ABC"), len(cells)))
    system = System(make_box([6, 6, 6]), types, cells - 3.0)
    found = vitrimd.forces({"system": system, **MIXTURE, "stage": [stage()]}, ranks=8)
    assert_same_forces(found, reference.evaluate(system, MIXTURE))

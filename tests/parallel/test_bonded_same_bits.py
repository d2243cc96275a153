"""A bonded run has the same bits on any ranks and threads, across a resume, and on the stand-in GPU."""

import functools

import numpy as np
import pytest

from support.compare import assert_same_results
from support.polymers import EXCLUDING, POLYMER, grow, spring
from support.systems import bath, make_box, stage

OUTPUT = {"thermo_every": 20, "stress_every": 7, "trajectory_every": 50}
# The model, the box, its molecules and its copies.
TOURS = {
    # Enough beads for two ranks to use their threads, which start at about 2,000 a rank.
    "large": (EXCLUDING, [7.0, 7.5, 8.0], 28, [3, 3, 3]),
    # Two ranks each have an interior that no ghost reaches, as the GPU's overlap of messages needs.
    "plain": (POLYMER, [13.0, 13.0, 26.0], 100, [1, 1, 1]),
    # Its slack bonds outgrow the first halo and every cutoff, and so come to set the depth of those zones.
    "slack": (
        EXCLUDING | {"bond": [*EXCLUDING["bond"][:2], spring("c", 4.0, 1.5)]},
        [44.0, 80.0],
        100,
        [1, 1, 1],
    ),
}


@pytest.fixture(scope="module")
def tour(module_vitrimd):
    """A config, and its run on one core of the CPU."""

    @functools.cache
    def make(name):
        model, lengths, count, copies = TOURS[name]
        box = make_box(lengths, tilt=(0.1, -0.1, 0.2))
        system = grow(np.random.default_rng(7), box, count, dimensions=len(lengths), kT=3.0)
        # The drift takes beads of every molecule's kind across the cuts between ranks.
        system.velocity[:, : len(lengths)] += 5.0
        path = module_vitrimd.folder / f"{name}.gsd"
        system.write(path)
        stages = [
            stage(100, 0.002, "langevin", thermostat=bath("langevin", 3.0), **OUTPUT),
            stage(150, 0.002, "isolated", swap={"lambda": 1.4}, **OUTPUT),
        ]
        config = {"system": {"file": str(path), "replicate": copies}, **model, "stage": stages}
        return config, module_vitrimd.run(config)

    return make


@pytest.mark.parametrize(
    ("name", "ranks", "threads"), [("large", 1, 3), ("large", 2, 2), ("plain", 8, 1), ("slack", 6, 1)]
)
def test_ranks_and_threads(vitrimd, tour, name, ranks, threads):
    config, expected = tour(name)
    assert_same_results(vitrimd.run(config, ranks=ranks, threads=threads), expected)


@pytest.mark.parametrize("name", ["plain", "slack"])
def test_resumes_on_other_ranks(vitrimd, tour, name):
    config, expected = tour(name)
    # Stops within the first stage, and within the one that has its own lambda.
    run = vitrimd.run(config, "--max-steps", 77, ranks=3)
    vitrimd.run(config, "--resume", "--max-steps", 120, ranks=1, out=run.out)
    assert_same_results(vitrimd.run(config, "--resume", ranks=4, out=run.out), expected)


@pytest.mark.parametrize(
    ("name", "ranks", "seed"), [("plain", 1, 2), ("plain", 2, 1), ("slack", 2, 4), ("slack", 3, 3)]
)
def test_the_gpu(vitrimd, tour, use_fake_gpu, name, ranks, seed):
    config, expected = tour(name)
    use_fake_gpu(seed)
    assert_same_results(vitrimd.run(config, ranks=ranks), expected)

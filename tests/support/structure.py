"""A start with every shape of molecule, and brute-force measures of structure."""

import csv
import itertools
from dataclasses import dataclass

import numpy as np

from .systems import System, make_box, nearest_image, write_gsd

SPRING = {"bond": [{"style": "harmonic", "type": "spring", "k": 100.0, "r0": 1.0}]}


def table(run, name, stage="run"):
    with (run.out / stage / f"{name}.csv").open(newline="") as file:
        header, *rows = csv.reader(file)
    return dict(zip(header, np.array(rows, float).reshape(-1, len(header)).T, strict=True))


@dataclass
class Zoo:
    """The rows of each molecule are in `chains`, in `others`, or `endless`: a ring round the box."""

    system: System
    whole: np.ndarray  # positions that keep the molecules together; the file has no images
    chains: list
    others: list
    endless: np.ndarray

    @property
    def molecules(self):
        return [*self.chains, *self.others, self.endless]

    def write(self, path, numbers=None):
        numbered = {} if numbers is None else {"log/particles/molecule": np.array(numbers, np.uint64)}
        write_gsd(path, self.system.chunks() | numbered)
        return {"file": str(path)}


def zoo(dimensions):
    """Chains, one of them longer than the box, a star, two rings and lone beads, in shuffled rows."""
    rng, active = np.random.default_rng(dimensions), np.arange(3) < dimensions
    box = make_box([9, 10, 11][:dimensions], (0.3, -0.2, 0.25))

    def walk(count, bias=0.0):
        steps = (rng.normal(size=(count, 3)) + bias) * active
        return (steps / np.linalg.norm(steps, axis=1, keepdims=True)).cumsum(axis=0)

    def path(count, closed=False):
        return [(i, (i + 1) % count) for i in range(count - 1 + closed)]

    turn = np.arange(6) * np.pi / 3
    shapes = [(walk(count, bias), path(count)) for count, bias in [(2, 0), (5, 0), (12, 0), (40, 2)]]
    shapes += [
        (np.vstack([np.zeros(3), walk(2), walk(2), walk(2)]), [(0, 1), (1, 2), (0, 3), (3, 4), (0, 5), (5, 6)]),
        (np.stack([np.cos(turn), np.sin(turn), 0 * turn], axis=1), path(6, closed=True)),
        (np.outer(np.arange(9), [1.0, 0, 0]), path(9, closed=True)),
        *[(np.zeros((1, 3)), [])] * 10,
    ]
    ends = np.cumsum([len(points) for points, _ in shapes])
    groups = np.split(rng.permutation(ends[-1]), ends[:-1])
    whole, bonds = np.empty((ends[-1], 3)), []
    for rows, (points, links) in zip(groups, shapes, strict=True):
        whole[rows] = points + rng.uniform(-5, 5, 3) * active
        bonds += [("spring", *rng.permutation(rows[[a, b]])) for a, b in links]
    velocity, mass = (rng.normal(size=whole.shape) + 3) * active, rng.uniform(0.5, 3, len(whole))
    types = list(rng.choice(["A", "B", "=C,1"], len(whole)))
    bonds = [bonds[i] for i in rng.permutation(len(bonds))]
    system = System(box, types, nearest_image(whole, box), velocity, mass, dimensions, bonds=bonds)
    return Zoo(system, whole, groups[:4], groups[4:6], groups[6])


def centre(vectors, mass):
    """Over the second axis from the end."""
    return np.average(vectors, axis=-2, weights=mass)


def distances(position, box, dimensions):
    """Between all rows, over the nearest images and their neighbours: [image, row, row]."""
    nearest = nearest_image(position[:, None] - position, box)
    shifts = np.array(list(itertools.product([-1, 0, 1], repeat=dimensions))) @ box[:dimensions]
    return np.linalg.norm(nearest + shifts[:, None, None], axis=-1)


def shells(edges, dimensions):
    return np.diff(np.pi * edges**dimensions * (4 / 3 if dimensions == 3 else 1))

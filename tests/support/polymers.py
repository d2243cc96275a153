"""Bonded starts, the terms that act on them, and checks of whole runs against brute force."""

from dataclasses import replace

import numpy as np
from numpy.testing import assert_allclose

from . import reference
from .systems import MIXTURE, System, nearest_image


def spring(name, k, r0):
    return {"style": "harmonic", "type": name, "k": k, "r0": r0}


def fene(name, k=30.0, r_max=1.5):
    return {"style": "fene", "type": name, "k": k, "r_max": r_max}


def bend(name, k, theta0_degrees):
    return {"style": "harmonic", "type": name, "k": k, "theta0_degrees": theta0_degrees}


def cosine(name, k):
    return {"style": "cosine", "type": name, "k": k}


# Every style at once, for what `grow` makes.
ANGLES = [bend("x", 4.0, 110.0), bend("y", 2.0, 180.0), cosine("z", 1.5)]
POLYMER = MIXTURE | {"bond": [spring("a", 150.0, 1.05), fene("b", 15.0, 1.6), spring("c", 25.0, 0.0)], "angle": ANGLES}
# With no repulsion to hold them open, bonds need a length of their own.
EXCLUDING = POLYMER | {
    "exclude_bonded": True,
    "bond": [spring("a", 150.0, 1.05), spring("b", 90.0, 0.9), spring("c", 200.0, 1.0)],
}


def grow(rng, box, count, size=6, *, dimensions=3, kT=1.0, gap=0.95, branching=0.3):
    """So many branched molecules of beads A, B and C, with bonds a, b and c of about 1, and angles x, y and z.

    Rows are shuffled and links face either way, so that nothing can rely on the order that a builder would give.
    """
    active, total = np.arange(3) < dimensions, count * size
    unwrapped, parents = np.empty((total, 3)), []
    for _ in range(2000 * total):
        bead = len(parents)
        if bead == total:
            break
        if bead % size == 0:
            parent, trial = None, (rng.uniform(-0.5, 0.5, 3) * active) @ box
        else:
            parent = bead - 1 - (rng.integers(bead % size) if rng.random() < branching else 0)
            step = rng.normal(size=3) * active
            trial = unwrapped[parent] + rng.uniform(0.96, 1.15) * step / np.linalg.norm(step)
        if (np.linalg.norm(nearest_image(unwrapped[:bead] - trial, box), axis=1) > gap).all():
            unwrapped[bead] = trial
            parents.append(parent)
        elif rng.random() < 0.01:
            del parents[bead - bead % size :]  # the molecule may be walled in
    assert len(parents) == total, "the molecules do not fit"

    rows = rng.permutation(total)

    def links(names, members):
        return [(str(rng.choice(list(names))), *rows[beads][:: rng.choice([-1, 1])]) for beads in members]

    pairs = [[parent, bead] for bead, parent in enumerate(parents) if parent is not None]
    triples = [[parents[parent], parent, bead] for parent, bead in pairs if parents[parent] is not None]
    unwrapped = unwrapped[rows.argsort()]
    image = np.round(unwrapped @ np.linalg.inv(box)).astype(np.int32)
    velocity = rng.normal(size=(total, 3)) * np.sqrt(kT) * active
    return System(
        box,
        list(rng.choice(list("ABC"), total)),
        unwrapped - image @ box,
        velocity - velocity.mean(axis=0),
        dimensions=dimensions,
        image=image,
        bonds=links("abc", pairs),
        angles=links("xyz", triples),
    )


def states(run, system, stage="run"):
    """The `system` at each frame of a stage."""
    frames = run.frames(stage)
    return [
        replace(system, position=position, velocity=velocity)
        for position, velocity in zip(frames["position"], frames["velocity"], strict=True)
    ]


def assert_rows_follow_frames(run, system, model, stage="run"):
    """For a stage that writes a row of thermo.csv with each frame."""
    thermo, rows = run.thermo(stage), [reference.thermo_row(state, model) for state in states(run, system, stage)]
    for column in rows[0]:
        # A thousand terms, each rounded to about 1e-9.
        expected = [row[column] for row in rows]
        assert_allclose(thermo[column], expected, rtol=1e-8, atol=1e-6, err_msg=f"{stage} {column}")

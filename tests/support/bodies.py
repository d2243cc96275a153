"""Rigid bodies: starts, and the model by brute force on their sites."""

from dataclasses import dataclass, replace

import h5py
import numpy as np
from scipy.spatial.transform import Rotation

from . import reference
from .systems import System, make_box, pair, scatter, swap

# An asymmetric top T, a rod D with a frozen axis, and free beads A that bind their sites too.
TYPES = {
    "T": {
        "mass": 1.5,
        "inertia": [0.1, 0.2, 0.25],
        "sites": [{"type": "P", "at": at} for at in ([0.5, 0.1, 0.0], [-0.3, 0.4, 0.1], [0.0, -0.3, -0.4])],
    },
    "D": {"inertia": [0.0, 0.15, 0.15], "sites": [{"type": "P", "at": [x, 0.0, 0.0]} for x in (0.55, -0.45)]},
}
FLAT_TYPES = {
    name: body | {"sites": [site | {"at": [*site["at"][:2], 0.0]} for site in body["sites"]]}
    for name, body in TYPES.items()
}
# Continuous in the energy, and all but 1e-5 in the force.
TERMS = {
    "pair": [pair("wca", "TT TD DD TA DA AA"), pair("gaussian", "PT", epsilon=1.0, sigma=0.25, r_cut=1.4, shift=True)],
    "swap": [swap("PP PA", epsilon=4.0, sigma=0.3, n=8, lam=1.1, r_cut=1.5, shift=True)],
}


@dataclass
class Bodies(System):
    orientation: np.ndarray = None  # scalar first
    momentum: np.ndarray = None  # in the body's frame

    def turns(self):
        return turns(self.orientation)

    def chunks(self):
        w, u = self.orientation[:, :1], self.orientation[:, 1:]
        scalar = -np.sum(u * self.momentum, axis=1, keepdims=True)
        angmom = 2 * np.hstack([scalar, w * self.momentum + np.cross(u, self.momentum)])
        return super().chunks() | {"particles/orientation": self.orientation, "particles/angmom": angmom}


def turns(orientation):
    return Rotation.from_quat(np.roll(orientation, -1, axis=-1))


def quaternions(rotation):
    return np.roll(rotation.as_quat(), 1, axis=-1)


def mixture(seed=1, dimensions=3, count=48, kT=1.0):
    """A config without stages, in a tilted box. No two sites overlap."""
    rng = np.random.default_rng(seed)
    side = (count / 0.14) ** (1 / dimensions)
    box = make_box([side] * dimensions, (0.2, -0.1, 0.15))
    beads = scatter(rng, box, count, "TDA", dimensions=dimensions, gap=1.42, kT=kT, masses={"T": 1.5})
    types = TYPES if dimensions == 3 else FLAT_TYPES
    orientation = rng.normal(size=(count, 4)) * ([1, 1, 1, 1] if dimensions == 3 else [1, 0, 0, 1])
    momentum = rng.normal(size=(count, 3)) * np.sqrt(kT * moments(beads, types))
    unit = orientation / np.linalg.norm(orientation, axis=1, keepdims=True)
    return {"system": Bodies(**vars(beads), orientation=unit, momentum=momentum), "types": types, **TERMS}


def moments(system, types):
    moments = np.array([types.get(name, {}).get("inertia", [0.0] * 3) for name in system.types])
    return moments * ([1, 1, 1] if system.dimensions == 3 else [0, 0, 1])


def points(system, types):
    """The centres and then all sites, each one's owner, and its arm."""
    rotations, count = system.turns(), len(system.types)
    sites = [(row, site) for row, name in enumerate(system.types) for site in types.get(name, {}).get("sites", [])]
    owners = np.array([*range(count), *(row for row, _ in sites)])
    arms = np.vstack([np.zeros((count, 3)), [rotations[row].apply(site["at"]) for row, site in sites]])
    names = [*system.types, *(site["type"] for _, site in sites)]
    return System(system.box, names, system.position[owners] + arms, dimensions=system.dimensions), owners, arms


def evaluate(system, config):
    """What `vitrimd forces` writes. The points of one body are spared each other as bonded beads are."""
    flat, owners, arms = points(system, config["types"])
    inside = [("", i, j) for j in range(len(owners)) for i in np.flatnonzero(owners[:j] == owners[j])]
    found = reference.evaluate(replace(flat, bonds=inside), config | {"exclude_bonded": True})
    forces, torques = np.zeros((2, len(system.types), 3))
    np.add.at(forces, owners, found["forces"])
    np.add.at(torques, owners, np.cross(arms, found["forces"]))
    inner = arms.T @ found["forces"]
    virial = found["virial"] - ((inner + inner.T) / 2)[reference.UPPER]
    return found | {"forces": forces, "torques": torques, "virial": virial}


def spins(path):
    """The orientations and angular momenta of all frames."""
    with h5py.File(path) as file:
        return [file[f"particles/trajectory/{key}/value"][:] for key in ("orientation", "angular_momentum")]

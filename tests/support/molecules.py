"""Bonded starts as Python's gsd writes them, and all that an H5MD file stores once."""

import gsd.hoomd
import h5py
import numpy as np

from .systems import make_box

# No pair terms, so that random walks may cross.
SPRINGS = {
    "bond": [{"style": "harmonic", "type": name, "k": 100.0, "r0": 1.0} for name in ("backbone", "end")],
    "angle": [{"style": "cosine", "type": name, "k": 1.0} for name in ("soft", "stiff")],
}


def random_chains(seed, count=9, length=7, dimensions=3):
    """A frame of random walks with unit steps in a tilted box, with their beads in shuffled rows."""
    rng, total, active = np.random.default_rng(seed), count * length, np.arange(3) < dimensions
    shape = np.float32([*rng.uniform(11, 14, 3) * active, *rng.uniform(-0.3, 0.3, 3) * [1, active[2], active[2]]])
    box = make_box(shape[:dimensions], shape[3:])
    steps = rng.normal(size=(count, length, 3)) * active
    steps /= np.linalg.norm(steps, axis=2, keepdims=True)
    walks = steps.cumsum(axis=1) + rng.uniform(-30, 30, (count, 1, 3)) * active
    rows = rng.permutation(total).reshape(count, length)
    unwrapped = walks.reshape(-1, 3)[rows.argsort(axis=None)]

    frame = gsd.hoomd.Frame()
    frame.configuration.box, frame.configuration.dimensions = shape, dimensions
    beads = frame.particles
    beads.N, beads.types, beads.typeid = total, ["M", "sticker", "X"], rng.integers(3, size=total)
    beads.image = np.round(unwrapped @ np.linalg.inv(box)).astype(np.int32)
    beads.position = np.float32(unwrapped - beads.image @ box)
    beads.velocity = np.float32((rng.normal(size=(total, 3)) + 4) * active)
    beads.mass = np.float32(rng.uniform(1, 2, total))
    for links, size, names in [(frame.bonds, 2, ["backbone", "end"]), (frame.angles, 3, ["soft", "stiff"])]:
        windows = [chain[first : first + size] for chain in rows for first in range(length - size + 1)]
        links.N, links.types = len(windows), names
        links.group = rng.permutation(np.array(windows, int).reshape(-1, size))
        links.typeid = rng.integers(2, size=links.N)
    frame.log["particles/molecule"] = 1 + rows.argsort(axis=None) // length
    return frame


def write_frames(path, *frames):
    with gsd.hoomd.open(path, "w") as file:
        file.extend(frames)
    return {"file": str(path)}


def lasting_of_gsd(frame):
    beads = frame.particles
    lasting = {"types": [beads.types[i] for i in beads.typeid], "mass": beads.mass.tolist()}
    lasting["molecule"] = list(frame.log.get("particles/molecule", []))
    for noun, links in [("bond", frame.bonds), ("angle", frame.angles)]:
        lasting[noun] = [(links.types[links.typeid[i]], *links.group[i]) for i in range(links.N)]
    return lasting


def lasting_of_h5md(path):
    with h5py.File(path) as file:

        def values(name):
            return file[name][:].tolist() if name in file else []

        def named(indices, names):
            return [file[f"parameters/vitrimd/{names}"][i].decode() for i in values(indices)]

        lasting = {key: values(f"particles/trajectory/{key}") for key in ("mass", "molecule")}
        lasting["types"] = named("particles/trajectory/species", "type_names")
        for noun in ("bond", "angle"):
            kinds = named(f"parameters/vitrimd/{noun}_types", f"{noun}_type_names")
            lasting[noun] = [(kind, *ids) for kind, ids in zip(kinds, values(f"connectivity/{noun}s"), strict=True)]
    return lasting

"""LAMMPS's files, written and read without the code under test, and LAMMPS itself."""

import os
import shutil
import subprocess
from dataclasses import dataclass, field

import h5py
import numpy as np
import pytest

from .engine import MPI_ENVIRONMENT, TIMEOUT

LMP = shutil.which("lmp")
needs_lammps = pytest.mark.skipif(not LMP, reason="LAMMPS's `lmp` is not on the PATH (Debian's package: lammps)")

COLUMNS = {
    "atomic": "id type",
    "bond": "id mol type",
    "angle": "id mol type",
    "molecular": "id mol type",
    "charge": "id type q",
    "full": "id mol type q",
}


@dataclass
class Melt:
    """Chains of three beads. Types, and the rows in bonds and angles, count from 0."""

    box: np.ndarray
    origin: np.ndarray
    kind: np.ndarray
    position: np.ndarray
    velocity: np.ndarray
    image: np.ndarray
    masses: tuple = (1.5, 0.25, 3.0)
    molecule: np.ndarray = None
    bonds: list = field(default_factory=list)  # of (type, row, row)
    angles: list = field(default_factory=list)

    @property
    def unwrapped(self):
        return self.position + self.image @ self.box

    def linked(self):
        starts = range(0, len(self.kind) - 2, 3)
        self.molecule = 7 + np.arange(len(self.kind)) // 3
        self.bonds = [bond for i in starts for bond in ((0, i + 1, i), (1, i + 1, i + 2))]
        self.angles = [(0, i + 2, i + 1, i) for i in starts]
        return self


def melt(system, origin=(0, 0, 0)):
    """From a centred System of types A, B and C, with its centre moved to `origin`."""
    active = np.arange(3) < system.dimensions
    image = np.random.default_rng(1).integers(-3, 4, system.position.shape) * active
    kind = np.array(["ABC".index(name) for name in system.types])
    corner = np.array(origin) - system.box.sum(axis=0) / 2
    return Melt(system.box, corner, kind, system.position + origin, system.velocity, image)


def data_file(melt, style="molecular", *, comment=True, ids=None, images=True, masses=True, labels=False):
    count = len(melt.kind)
    ids = range(1, count + 1) if ids is None else ids
    names = {"Atom": ["A", "B", "C"], "Bond": ["head", "tail"], "Angle": ["bend"]}
    names = {noun: names[noun] for noun in names if noun == "Atom" or melt.bonds}
    word = {noun: known if labels else range(1, len(known) + 1) for noun, known in names.items()}
    lines = ["a title, with 99 atoms", "", f"{count} atoms", f"{len(melt.bonds)} bonds", f"{len(melt.angles)} angles"]
    lines += [f"{len(known)} {noun.lower()} types" for noun, known in names.items()]
    lines += [f"{numbers([melt.origin[k], melt.origin[k] + melt.box[k, k]])} {x}lo {x}hi" for k, x in enumerate("xyz")]
    if np.tril(melt.box, -1).any():
        lines.append(f"{numbers(melt.box[np.tril_indices(3, -1)])} xy xz yz")

    def section(heading, rows):
        lines.extend(["", heading, "", *rows] if rows else [])

    for noun, known in names.items() if labels else ():
        section(f"{noun} Type Labels", [f"{number} {name}" for number, name in enumerate(known, 1)])
    section("Masses", [f"{word['Atom'][k]} {mass}" for k, mass in enumerate(melt.masses) if masses])
    atoms = []
    for row in range(count):
        molecule = 7 if melt.molecule is None else melt.molecule[row]
        values = {"id": ids[row], "mol": molecule, "type": word["Atom"][melt.kind[row]], "q": row % 3 - 1}
        flags = melt.image[row] if images else []
        atoms.append(" ".join(map(str, [*map(values.get, COLUMNS[style].split()), *melt.position[row], *flags])))
    section(f"Atoms # {style}" if comment else "Atoms", atoms)
    section("Velocities", [f"{ids[row]} {numbers(melt.velocity[row])}" for row in reversed(range(count))])
    for noun, links in (("Bond", melt.bonds), ("Angle", melt.angles)):
        rows = [[n, word[noun][kind], *(ids[row] for row in members)] for n, (kind, *members) in enumerate(links, 1)]
        section(f"{noun}s", [" ".join(map(str, row)) for row in rows])
    return "\n".join([*lines, ""])


def numbers(values):
    return " ".join(repr(float(value)) for value in values)


def read_dump(path):
    """Each frame's columns by name, with its "step"."""
    frames = []
    for text in path.read_text().split("ITEM: TIMESTEP\n")[1:]:
        names, *rows = text.partition("ITEM: ATOMS ")[2].splitlines()
        columns = np.array([row.split() for row in rows]).T
        frames.append(dict(zip(names.split(), columns, strict=True)) | {"step": int(text.split()[0])})
    return frames


def vectors(frame, names):
    return np.array([frame[name] for name in names.split()], float).T


def run_lammps(folder, script):
    """Returns what it prints."""
    done = subprocess.run(
        [LMP, "-log", "none"],
        input=script,
        cwd=folder,
        env=os.environ | MPI_ENVIRONMENT | {"OMPI_MCA_ess_singleton_isolated": "1"},
        capture_output=True,
        text=True,
        timeout=TIMEOUT,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def converted(vitrimd, source, *flags, name="converted.h5"):
    """What `convert` makes of a file: the datasets of the H5MD file by their short names, and its "log"."""
    log = vitrimd.launch("convert", source, name, *flags, ranks=None).stderr
    with h5py.File(vitrimd.folder / name) as file:
        group = file["particles/trajectory"]
        found = {key: group[f"{key}/value"][:] for key in ("position", "velocity", "image", "box/edges", "box/origin")}
        found |= {key: group[key][:] for key in ("mass", "species", "molecule", "atom_id") if key in group}
        found |= {key: group[f"position/{key}"][:] for key in ("step", "time")}
        found["types"] = [name.decode() for name in file["parameters/vitrimd/type_names"]]
        found["dimensions"] = file["parameters/vitrimd"].attrs["dimensions"]
    return found | {"unwrapped": found["position"] + found["image"] @ found["box/edges"], "log": log}

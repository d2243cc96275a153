"""Starting states and pieces of configs."""

import json
from dataclasses import dataclass
from pathlib import Path

import gsd.fl
import numpy as np
import tomli

CASES = Path(__file__).resolve().parents[1] / "cases"


@dataclass
class System:
    """Particles in a box. Vectors always have three components."""

    box: np.ndarray  # rows are the box vectors, so it is lower triangular; a 2D box has unit height
    types: list  # a name for each particle
    position: np.ndarray
    velocity: np.ndarray = None
    mass: np.ndarray = None
    dimensions: int = 3
    image: np.ndarray = None  # read, but never written
    bonds: tuple = ()  # of (type name, row, row)
    angles: tuple = ()  # of (type name, row, the vertex's row, row)

    def __post_init__(self):
        self.position = np.array(self.position, float)
        self.velocity = np.zeros_like(self.position) if self.velocity is None else np.array(self.velocity, float)
        self.mass = np.ones(len(self.position)) if self.mass is None else np.array(self.mass, float)

    @property
    def volume(self):
        return np.diag(self.box).prod()

    @classmethod
    def read(cls, path):
        """The first frame. Not through gsd.hoomd, whose releases for Python 3.10 refuse the cases' schema."""
        with gsd.fl.open(path, "r") as file:

            def chunk(name, default=None):
                return file.read_chunk(0, name) if file.chunk_exists(0, name) else default

            def type_names(group):
                names = [row.tobytes().rstrip(b"\0").decode() for row in chunk(f"{group}/types", [])]
                return [names[i] for i in chunk(f"{group}/typeid", [0] * chunk(f"{group}/N", [0])[0])]

            dimensions = int(chunk("configuration/dimensions", [3])[0])
            shape = chunk("configuration/box").astype(float)
            types = type_names("particles")
            state = [chunk(f"particles/{key}") for key in ("position", "velocity", "mass")]
            image = chunk("particles/image")
            links = [
                [(name, *rows) for name, rows in zip(type_names(group), chunk(f"{group}/group", []), strict=True)]
                for group in ("bonds", "angles")
            ]
        return cls(make_box(shape[:dimensions], shape[3:]), types, *state, dimensions, image, *links)

    def chunks(self):
        """A GSD frame in double precision, which gsd.hoomd would round to single."""
        (lx, _, _), (bx, ly, _), (cx, cy, lz) = self.box
        chunks = {
            "configuration/dimensions": np.array([self.dimensions], np.uint8),
            "configuration/box": np.array([lx, ly, lz * (self.dimensions == 3), bx / ly, cx / lz, cy / lz]),
            **_type_chunks("particles", self.types),
            "particles/position": self.position,
            "particles/velocity": self.velocity,
            "particles/mass": self.mass,
        }
        for group, links in [("bonds", self.bonds), ("angles", self.angles)]:
            if links:
                chunks |= _type_chunks(group, [name for name, *_ in links])
                chunks[f"{group}/group"] = np.array([rows for _, *rows in links], np.uint32)
        return chunks

    def write(self, path):
        write_gsd(path, self.chunks())


def _type_chunks(group, types):
    names = sorted(set(types))
    return {
        f"{group}/N": np.array([len(types)], np.uint32),
        f"{group}/types": np.array(names, "S16").view(np.int8).reshape(-1, 16),
        f"{group}/typeid": np.array([names.index(name) for name in types], np.uint32),
    }


def write_gsd(path, *frames):
    with gsd.fl.open(path, "w", application="vitrimd tests", schema="hoomd", schema_version=[1, 4]) as file:
        for chunks in frames:
            for name, data in chunks.items():
                file.write_chunk(name, np.ascontiguousarray(data))
            file.end_frame()


def case(name, **system):
    """The config of one of cases/, with further keys in its [system]."""
    config = tomli.loads((CASES / name / "config.toml").read_text())
    return config | {"system": {"file": str(CASES / name / "start.gsd"), **system}}


def case_start(name):
    return System.read(CASES / name / "start.gsd")


def case_expected(name):
    return json.loads((CASES / name / "expected.json").read_text())


def make_box(lengths, tilt=(0, 0, 0)):
    lx, ly, lz = (*lengths, 1)[:3]
    xy, xz, yz = tilt if len(lengths) == 3 else (tilt[0], 0, 0)
    return np.array([[lx, 0, 0], [xy * ly, ly, 0], [xz * lz, yz * lz, lz]], float)


def widths(box):
    """The distances between opposite faces."""
    return 1 / np.linalg.norm(np.linalg.inv(box), axis=0)


def nearest_image(separation, box):
    return separation - np.round(separation @ np.linalg.inv(box)) @ box


def scatter(rng, box, count, names, *, dimensions=3, gap=0.95, kT=1.0, masses=None, centre=0.0, spread=1.0):
    """Beads at random, at least `gap` apart, with zero momentum.

    They fill the share `spread` of each box vector around the fractional position `centre`.
    """
    active = np.arange(3) < dimensions
    position = np.empty((count, 3))
    placed = 0
    for _ in range(1000 * count):
        trial = nearest_image(((centre + spread * rng.uniform(-0.5, 0.5, 3)) * active) @ box, box)
        if gap == 0 or (np.linalg.norm(nearest_image(position[:placed] - trial, box), axis=1) > gap).all():
            position[placed] = trial
            placed += 1
        if placed == count:
            break
    assert placed == count, "the beads do not fit"
    types = [names[i % len(names)] for i in range(count)]
    mass = np.array([(masses or {}).get(name, 1.0) for name in types])
    velocity = rng.normal(size=(count, 3)) * np.sqrt(kT / mass)[:, None] * active
    return System(box, types, position, velocity - mass @ velocity / mass.sum(), mass, dimensions)


def between(pairs):
    """Turns "AA AB" into [["A", "A"], ["A", "B"]]."""
    return [list(pair) for pair in pairs.split()]


def pair(style, pairs, epsilon=1.0, sigma=1.0, **keys):
    return {"style": style, "between": between(pairs), "epsilon": epsilon, "sigma": sigma, **keys}


def swap(pairs, epsilon=4.0, sigma=0.8, n=10, lam=1.2, r_cut=1.5, **keys):
    return {"between": between(pairs), "epsilon": epsilon, "sigma": sigma, "n": n, "lambda": lam, "r_cut": r_cut} | keys


def stage(steps=0, dt=0.001, name="run", **keys):
    return {"name": name, "steps": steps, "dt": dt, **keys}


def bath(style, kT=1.0):
    return {"style": style, "kT": kT} | ({"gamma": 1.0} if style == "langevin" else {"tau": 0.5})


THERMOSTATS = ["nose-hoover", "bussi", "langevin"]

# Every kind of term at once, for types A, B and C. Each pair has a core, and the energy is continuous.
MIXTURE = {
    "pair": [
        pair("wca", "AA BB"),
        pair("lj", "AC", epsilon=0.7, sigma=0.9, r_cut=1.6, shift=True),
        pair("gaussian", "AA AB", epsilon=-1.5, sigma=0.6, r_cut=1.4, shift=True),
    ],
    "swap": [
        swap("AB", shift=True),
        swap("BC", epsilon=2.5, sigma=0.9, n=7, lam=1.0, r_cut=1.7, shift=True),
        swap("CC", epsilon=3.0, sigma=0.85, n=8.5, lam=1.5, r_cut=1.4, shift=True),
    ],
}

# Continuous in the force too, as the order of the integrator needs: under 1e-4 is left at the swap's cut.
SMOOTH = {"pair": [pair("wca", "AA BB")], "swap": [swap("AB", n=12, r_cut=2.8, shift=True)]}

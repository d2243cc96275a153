"""The model by brute force: every pair in every neighbouring image, every triplet, bond and angle, one by one."""

import itertools
from dataclasses import replace

import numpy as np

from .systems import nearest_image

UPPER = np.triu_indices(3)  # xx, xy, xz, yy, yz, zz


def mie(term, r, n):
    x = (term["sigma"] / r) ** n
    return 4 * term["epsilon"] * (x * x - x)


# The energy of each radial style, and where the minimum lies of those that can be a swap well.
STYLES = {
    "wca": lambda term, r: mie(term, r, 6),
    "lj": lambda term, r: mie(term, r, 6),
    "power": lambda term, r: mie(term, r, term["n"]),
    "gaussian": lambda term, r: term["epsilon"] * np.exp(-(r**2) / (2 * term["sigma"] ** 2)),
    "harmonic": lambda term, r: term["k"] * (r - term["r0"]) ** 2 / 2,
    "fene": lambda term, r: -term["k"] * term["r_max"] ** 2 / 2 * np.log(1 - (r / term["r_max"]) ** 2),
}
MINIMA = {"power": lambda term: term["sigma"] * 2 ** (1 / term["n"])}


def bare_energy(term, r):
    return STYLES[term.get("style", "power")](term, r)


def cutoff(term):
    return 2 ** (1 / 6) * term["sigma"] if term.get("style") == "wca" else term["r_cut"]


def r_min(term):
    return MINIMA[term.get("style", "power")](term)


def offset(term):
    return bare_energy(term, cutoff(term)) if term.get("style") == "wca" or term.get("shift") else 0


def pair_energy(term, r):
    return bare_energy(term, r) - offset(term)


def swap_energy(term, r):
    return pair_energy(term, r) * term["epsilon"] / (term["epsilon"] + offset(term))


def angle_energy(term, theta):
    if term["style"] == "cosine":
        return term["k"] * (1 + np.cos(theta))
    return term["k"] * (theta - np.radians(term["theta0_degrees"])) ** 2 / 2


def value_and_slope(energy, term, r):
    """A complex step gives the derivative to rounding, so no force formula is shared with the engine."""
    value = energy(term, r + 1e-30j)
    return value.real, value.imag / 1e-30


def close_pairs(system, reach):
    """Indices i < j, and the vectors from j to i, of all images closer than `reach`."""
    i, j = np.triu_indices(len(system.position), 1)
    central = nearest_image(system.position[i] - system.position[j], system.box)
    found = []
    for image in itertools.product((-1, 0, 1), repeat=system.dimensions):
        vector = central + image @ system.box[: system.dimensions]
        near = np.einsum("ij,ij->i", vector, vector) < reach**2
        found.append((i[near], j[near], vector[near]))
    return [np.concatenate(column) for column in zip(*found, strict=True)]


def legs_of(system, links, end=1, origin=2):
    """Of each link: the rows of two members, counted from 1, and the shortest vector from `origin` to `end`."""
    i, j = (np.array([link[member] for link in links], int) for member in (end, origin))
    return i, j, nearest_image(system.position[i] - system.position[j], system.box)


def bond_lengths(system):
    return np.linalg.norm(legs_of(system, system.bonds)[2], axis=1)


def angle_between(a, b):
    return np.arctan2(np.linalg.norm(np.cross(a, b), axis=1), np.sum(a * b, axis=1))


def unit(vectors):
    """A zero vector has no direction, and stays zero."""
    return vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-300)


def link_terms(system, model):
    """For each bond type and each leg of an angle type: its energy's name and value, i, j, r_ij, and the force on i."""
    for term in model.get("bond", []):
        i, j, vector = legs_of(system, [bond for bond in system.bonds if bond[0] == term["type"]])
        v, dv = value_and_slope(bare_energy, term, np.linalg.norm(vector, axis=1))
        yield "bond", v.sum(), i, j, vector, -dv[:, None] * unit(vector)
    for term in model.get("angle", []):
        angles = [angle for angle in system.angles if angle[0] == term["type"]]
        legs = [legs_of(system, angles, end) for end in (1, 3)]
        for (i, j, a), (_, _, b) in (legs, legs[::-1]):
            v, dv = value_and_slope(angle_energy, term, angle_between(a, b))
            # Moving an end at right angles to its leg, towards the other leg, closes the angle at the rate 1/|a|.
            towards = unit(np.cross(np.cross(a, b), a))
            yield "angle", v.sum() / 2, i, j, a, (dv / np.linalg.norm(a, axis=1))[:, None] * towards


def evaluate(system, model):
    """What `vitrimd forces` writes, and the count of bonds. `model` is a config, or just its terms."""
    pairs, swaps = model.get("pair", []), model.get("swap", [])
    i, j, vector = close_pairs(system, max(map(cutoff, pairs + swaps), default=0))
    own = {term["type"]: term["exclude"] for term in model.get("bond", []) if "exclude" in term}
    bonded = {frozenset(rows) for name, *rows in system.bonds if own.get(name, model.get("exclude_bonded"))}
    if bonded:
        free = np.array([frozenset(rows) not in bonded for rows in zip(i, j, strict=True)], bool)
        i, j, vector = i[free], j[free], vector[free]
    r = np.linalg.norm(vector, axis=1)
    first, second = np.array(system.types)[[i, j]]

    def within(term):
        listed = [(first == a) & (second == b) | (first == b) & (second == a) for a, b in term["between"]]
        return np.flatnonzero(np.any(listed, axis=0) & (r < cutoff(term)))

    energy = dict.fromkeys(["pair", "swap_pair", "swap_triplet", "bond", "angle"], 0.0)
    slope = np.zeros_like(r)  # dU/dr of each pair
    for term in pairs:
        chosen = within(term)
        v, dv = value_and_slope(pair_energy, term, r[chosen])
        energy["pair"] += v.sum()
        slope[chosen] += dv

    legs = [[] for _ in system.types]
    bond_count = 0
    for term in swaps:
        chosen = within(term)
        v, dv = value_and_slope(swap_energy, term, r[chosen])
        energy["swap_pair"] += v.sum()
        slope[chosen] += dv
        outer = r[chosen] > r_min(term)
        hat, hat_slope = np.where(outer, -v / term["epsilon"], 1), np.where(outer, -dv / term["epsilon"], 0)
        bond_count += (hat > 0.5).sum()
        for leg in zip(chosen, hat, hat_slope, strict=True):
            for centre in (i[leg[0]], j[leg[0]]):
                legs[centre].append((*leg, term["lambda"] * term["epsilon"]))

    for partners in legs:
        for (p, hat_p, slope_p, weight_p), (q, hat_q, slope_q, weight_q) in itertools.combinations(partners, 2):
            weight = min(weight_p, weight_q)
            energy["swap_triplet"] += weight * hat_p * hat_q
            slope[p] += weight * slope_p * hat_q
            slope[q] += weight * hat_p * slope_q

    parts = [(i, j, vector, -(slope / r)[:, None] * vector)]
    for name, value, *part in link_terms(system, model):
        energy[name] += value
        parts.append(part)
    i, j, vector, on_i = (np.concatenate(column) for column in zip(*parts, strict=True))
    forces = np.zeros_like(system.position)
    np.add.at(forces, i, on_i)
    np.add.at(forces, j, -on_i)
    energy["total"] = sum(energy.values())
    return {"energy": energy, "forces": forces, "virial": (vector.T @ on_i)[UPPER], "bond_count": bond_count}


def thermo_row(system, model):
    """The columns of thermo.csv that follow from the state alone."""
    found = evaluate(system, model)
    energy = found["energy"]
    potential = energy.pop("total")
    kinetic = (system.mass * system.velocity.T) @ system.velocity
    tensor = (kinetic[UPPER] + found["virial"]) / system.volume
    return {
        **energy,
        **dict(zip(["pxx", "pxy", "pxz", "pyy", "pyz", "pzz"], tensor, strict=True)),
        "pressure": tensor[[0, 3, 5]].sum() / system.dimensions,
        "kinetic_energy": kinetic.trace() / 2,
        "potential_energy": potential,
        "total_energy": kinetic.trace() / 2 + potential,
        "volume": system.volume,
        "bond_count": found["bond_count"],
    }


def verlet(system, model, steps, dt):
    """The system after so many steps of velocity Verlet, unwrapped."""

    def half_kick(position):
        return dt / 2 * evaluate(replace(system, position=position), model)["forces"] / system.mass[:, None]

    position, velocity = system.position, system.velocity
    kick = half_kick(position)
    for _ in range(steps):
        velocity = velocity + kick
        position = position + dt * velocity
        kick = half_kick(position)
        velocity = velocity + kick
    return replace(system, position=position, velocity=velocity)

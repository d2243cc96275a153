"""Bonds, swaps and networks by brute force from frames, and the tables that a run makes of them."""

import csv
from collections import Counter, defaultdict

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from . import reference
from .systems import nearest_image

FILES = ["bonds.csv", "bond_correlation.csv", "swaps.csv", "network.csv", "cluster_sizes.csv"]


def table(run, name, stage="run"):
    with (run.out / stage / name).open(newline="") as file:
        header, *rows = csv.reader(file)
    return dict(zip(header, np.array(rows, float).reshape(-1, len(header)).T, strict=True))


def findings(run):
    return run.summary()["stages"][-1]


def binding_terms(config):
    return config.get("swap", []) + [term for term in config.get("pair", []) if "bond_distance" in term]


def is_bonded(term, r):
    if "bond_distance" in term:
        return r < term["bond_distance"]
    deep = reference.swap_energy(term, r) < -term["epsilon"] / 2
    return (r < term["r_cut"]) & ((r <= reference.r_min(term)) | deep)


def bonds_of(config, types, position, box):
    """From each bond's two rows, the lower first, to the name of its pair."""
    first, second = np.triu_indices(len(types), 1)
    r = np.linalg.norm(nearest_image(position[second] - position[first], box), axis=1)
    first, second, r = first[r < 2], second[r < 2], r[r < 2]
    one, other, bonds = np.array(types)[first], np.array(types)[second], {}
    for term in binding_terms(config):
        for a, b in term["between"]:
            found = ((one == a) & (other == b) | (one == b) & (other == a)) & is_bonded(term, r)
            bonds |= dict.fromkeys(zip(first[found].tolist(), second[found].tolist(), strict=True), f"{a}-{b}")
    return bonds


def partners_of(bonds):
    partners = defaultdict(list)
    for a, b in bonds:
        partners[a].append(b)
        partners[b].append(a)
    return dict(partners)


def events(samples):
    """Swaps as (sample, site, old partner, new partner, pair), and breaks as (sample, pair)."""
    swaps, breaks, sole, before = [], [], {}, {}
    for sample, bonds in enumerate(samples):
        partners = partners_of(bonds)
        breaks += [(sample, pair) for (a, b), pair in before.items() if a not in partners and b not in partners]
        sole = {site: held for site, held in sole.items() if site in partners}
        for site, (partner, *rivals) in sorted(partners.items()):
            if not rivals:
                if site in sole and sole[site][0] != partner:
                    swaps.append((sample, site, sole[site][0], partner, sole[site][1]))
                sole[site] = partner, bonds[min(site, partner), max(site, partner)]
        before = bonds
    return swaps, breaks


def correlation(samples, pair, lag):
    """Over the origins that the manual names: all for lags below 16, then a quarter to a half of the lag apart."""
    spacing = 1 if lag < 16 else 2 ** (lag.bit_length() - 2)
    sets = [{bond for bond, name in bonds.items() if name == pair} for bonds in samples]
    origins = [origin for origin in range(0, len(sets) - lag, spacing) if sets[origin]]
    return np.mean([len(sets[origin] & sets[origin + lag]) / len(sets[origin]) for origin in origins] or [np.nan])


def components(count, bonds):
    rows = np.array(list(bonds), int).reshape(-1, 2).T
    return connected_components(coo_array((np.ones(rows.shape[1]), tuple(rows)), (count, count)), directed=False)[1]


def spans(bonds, position, box):
    """Unwraps each cluster along a tree. A bond that is then not whole closes a loop around the box."""
    fractions, partners, unwrapped = position @ np.linalg.inv(box), partners_of(bonds), {}
    winds = np.zeros(3, bool)
    for root in partners:
        pending = [] if root in unwrapped else [root]
        unwrapped.setdefault(root, fractions[root])
        for site in pending:
            for partner in partners[site]:
                beside = fractions[partner] + np.round(unwrapped[site] - fractions[partner])
                if partner not in unwrapped:
                    unwrapped[partner] = beside
                    pending.append(partner)
                winds |= np.abs(unwrapped[partner] - beside) > 0.5
    return winds


def network_of(permanent, bonds, sites, position, box):
    """A row of network.csv, and the size of each cluster in molecules."""
    count, edges = len(position), [*permanent, *bonds]
    molecule, cluster = components(count, permanent), components(count, edges)
    links = Counter(frozenset(molecule[list(bond)]) for bond in bonds)
    sizes = np.bincount([label for label, _ in set(zip(cluster, molecule, strict=True))])
    row = {
        "bonds": len(bonds),
        "loops": sum(number for ends, number in links.items() if len(ends) == 1),
        "double_links": sum(number > 1 for ends, number in links.items() if len(ends) == 2),
        "dangling": sites - len(partners_of(bonds)),
        "clusters": len(sizes),
        "largest_cluster": np.bincount(cluster).max() / count,
        "mean_cluster": (sizes**2).sum() / sizes.sum(),
    }
    return row | dict(zip(["spans_a", "spans_b", "spans_c"], spans(edges, position, box), strict=True)), sizes

"""Loops, double links, clusters and spanning: of networks laid out by hand, and against SciPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from support import bonds
from support.bonds import findings, table
from support.molecules import SPRINGS, random_chains, write_frames
from support.systems import System, make_box, nearest_image, stage, swap

SPRING = {"bond": [{"style": "harmonic", "type": "spring", "k": 1.0, "r0": 0.5}]}
STICKERS = {"swap": [swap("AB", sigma=0.4, r_cut=0.6)]}  # bonded within 0.48
TILTED, FLAT = make_box([11.5, 10, 11], [0.4, -0.3, 0.2]), make_box([12, 10], [-0.4, 0, 0])


def network(vitrimd, system, terms, ranks):
    run = vitrimd.run({"system": system, **terms, "stage": [stage(network_every=1)]}, ranks=ranks)
    return {column: value for column, (value,) in table(run, "network.csv").items()}


def ring(box, winding, length, is_closed=True):
    """Chains of five, from A to B, that follow one another along a closed path, in shuffled rows.

    The path winds so often along each box vector. If it does not wind, it is a circle around the box's corner.
    """
    dimensions, share = 2 if box is FLAT else 3, np.arange(length)[:, None] / length
    if any(winding):
        path = share * (np.array(winding) @ box)
    else:
        path = 3 * np.hstack([np.cos(2 * np.pi * share), np.sin(2 * np.pi * share), 0 * share])
    path += box[:dimensions].sum(0) * 0.499
    assert 0.4 < np.linalg.norm(path[1] - path[0]) < 0.48
    names = list("AMMMB") * (length // 5)
    names[0] = "A" if is_closed else "M"
    rows = np.random.default_rng(length).permutation(length)
    springs = [("spring", rows[k], rows[k + 1]) for k in range(length) if k % 5 < 4]
    order = rows.argsort()
    return System(box, [names[k] for k in order], nearest_image(path[order], box), dimensions=dimensions, bonds=springs)


@pytest.mark.parametrize(
    ("box", "winding", "length", "is_closed", "ranks"),
    [
        (TILTED, [1, 0, 0], 25, True, 4),
        (TILTED, [0, 1, -1], 35, True, 3),
        (TILTED, [0, 1, -1], 35, False, 2),
        (TILTED, [0, 0, 0], 40, True, 3),
        (FLAT, [0, 1, 0], 25, True, 2),
        (FLAT, [0, 0, 0], 40, True, None),
    ],
)
def test_a_ring_spans_the_box_where_it_winds(vitrimd, box, winding, length, is_closed, ranks):
    found = network(vitrimd, ring(box, winding, length, is_closed), SPRING | STICKERS, ranks)
    chains = length // 5
    assert [found[f"spans_{axis}"] for axis in "abc"] == [is_closed and turns != 0 for turns in winding]
    assert (found["bonds"], found["dangling"]) == ((chains, 0) if is_closed else (chains - 1, 1))
    assert (found["clusters"], found["largest_cluster"], found["mean_cluster"]) == (1, 1, chains)


def test_a_long_permanent_ring_needs_no_swap_term(vitrimd):
    length = 20_000
    rows = np.random.default_rng(1).permutation(length)
    position = np.zeros((length, 3))
    position[rows, 1] = (np.arange(length) - length / 2) / 2
    springs = [("spring", rows[k - 1], rows[k]) for k in range(length)]
    system = System(make_box([50, length / 2, 50]), ["M"] * length, position, bonds=springs)
    expected = {"bonds": 0, "clusters": 1, "mean_cluster": 1, "spans_a": 0, "spans_b": 1, "spans_c": 0}
    assert expected.items() < network(vitrimd, system, SPRING, ranks=3).items()


def test_loops_double_links_and_dangling_stickers(vitrimd):
    molecules = [
        {(0, 0): "A", (0.2, 0.5): "M", (0.45, 0): "B"},  # a loop
        {(2, 0): "A", (2, 1): "A", (2, 2): "A"},  # three links to the next are one double link
        {(2.45, 0): "B", (2.45, 1): "B", (2.45, 2): "B", (2.45, 3): "B"},
        {(2.9, 3): "A", (2.9, 4): "A"},  # a single link, and a dangling end
        {(-3, 0): "B"},
    ]
    names, position, springs = [], [], []
    for molecule in molecules:
        springs += [("spring", len(names) + k, len(names) + k + 1) for k in range(len(molecule) - 1)]
        names += molecule.values()
        position += [[x, y, 0] for x, y in molecule]
    found = network(vitrimd, System(TILTED, names, position, bonds=springs), SPRING | STICKERS, ranks=2)
    expected = {"step": 0, "time": 0, "bonds": 5, "loops": 1, "double_links": 1, "dangling": 2, "clusters": 3}
    expected |= {"largest_cluster": 9 / 13, "mean_cluster": (1 + 9 + 1) / 5, "spans_a": 0, "spans_b": 0, "spans_c": 0}
    assert found == expected


@pytest.mark.parametrize(("dimensions", "chains", "distance", "ranks"), [(3, 130, 1.4, 3), (2, 60, 0.95, 4)])
def test_a_moving_network_near_its_gel_point_agrees_with_scipy(vitrimd, dimensions, chains, distance, ranks):
    start = random_chains(3, count=chains, length=4, dimensions=dimensions)
    start.log["particles/molecule"][:] = 1  # only the bonds say what a molecule is
    sticky = {"style": "gaussian", "between": [["sticker", "X"], ["X", "X"]], "epsilon": -0.1, "sigma": 0.5}
    config = {
        "system": write_frames(vitrimd.folder / "chains.gsd", start),
        "pair": [sticky | {"r_cut": 1.5, "bond_distance": distance}],
        **SPRINGS,
        "stage": [stage(400, 0.01, network_every=20, trajectory_every=20)],
    }
    run = vitrimd.run(config, ranks=ranks)
    frames, types = run.frames(), [start.particles.types[kind] for kind in start.particles.typeid]
    permanent, sites = start.bonds.group.tolist(), len(types) - types.count("M")
    rows, sizes = zip(
        *(
            bonds.network_of(permanent, bonds.bonds_of(config, types, position, box), sites, position, box)
            for position, box in zip(frames["position"], frames["box"], strict=True)
        ),
        strict=True,
    )
    found, means = table(run, "network.csv"), findings(run)["network"]
    for column in rows[0]:
        assert_array_equal(found[column], [row[column] for row in rows], err_msg=column)
        assert means[column] == pytest.approx(found[column].mean())
    assert 0 < means["spans_a"] < 1

    sizes, histogram = np.concatenate(sizes), table(run, "cluster_sizes.csv")
    assert sizes.max() > 32
    width = 2 ** np.maximum(np.log2(sizes).astype(int) - 3, 0)
    _, first, bins, counts = np.unique(sizes // width * width, True, True, True)
    assert_allclose(histogram["size"], np.bincount(bins, sizes) / counts)
    assert_allclose(histogram["count"], counts / len(rows))
    assert_array_equal(histogram["width"], width[first])

"""The log's closing lines and the report's cards say only what applies, and say it for each axis."""

import numpy as np
import pytest

from support.report import Page, maxwell_network, report
from support.systems import System, case, make_box, pair, stage


def page_of(run):
    return Page((run.out / "report.html").read_text())


@pytest.mark.parametrize("dimensions", [2, 3])
def test_a_ring_through_the_box_spans_along_one_axis(vitrimd, dimensions):
    ring = System(make_box([8] * dimensions), "A" * 8, np.outer(range(8), [0, 1, 0]), dimensions=dimensions)
    ring.bonds = [("link", row, (row + 1) % 8) for row in range(8)]
    link = {"style": "harmonic", "type": "link", "k": 10.0, "r0": 1.0}
    run = vitrimd.run({"system": ring, "bond": [link], "stage": [stage(2, network_every=1)]}, ranks=None)
    spans = list(zip("xyz", ["never", "always", "never"], strict=True))[:dimensions]
    assert f"spans the box {', '.join(f'along {axis} {often}' for axis, often in spans)};" in run.log
    assert "dangling" not in run.log
    assert page_of(run).findings() == [{f"Spans along {axis}": often for axis, often in spans}]


def test_a_share_of_the_samples_is_never_rounded_to_all(vitrimd):
    folder = maxwell_network(vitrimd.folder / "run", network={"spans_a": 0.25, "spans_b": 0.99999, "spans_c": 1})
    (found,) = report(vitrimd, folder).findings()
    assert [found[f"Spans along {axis}"] for axis in "xyz"] == [
        *(f"in {share}% of the samples" for share in (25.0, 99.9)),
        "always",
    ]


def test_a_simple_liquid_has_no_cards_of_networks_or_chains(vitrimd):
    stages = [stage(20, stress_every=1, structure_every=10)]
    config = {"system": {"beads": {"A": 50}, "density": 0.5}, "pair": [pair("wca", "AA")], "stage": stages}
    run = vitrimd.run(config, ranks=None)
    page = page_of(run)
    assert set(page.findings()[0]) == {"Viscosity", "Relaxation time"}
    assert "Swap bonds" not in page.root.text()
    assert "swap bonds" not in run.log


def test_stars_have_a_size_and_swap_bonds_but_no_ends(vitrimd):
    run = vitrimd.run(case("stars") | {"stage": [stage(structure_every=10)]}, ranks=None)
    assert list(page_of(run).findings()[0]) == ["Radius of gyration"]
    assert "Swap bonds" in page_of(run).root.text()
    assert "swap bonds" in run.log

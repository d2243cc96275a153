"""An overstretched bond stops the run, and is named alike on any layout and back end."""

import re

import numpy as np
import pytest

from support.engine import error_message
from support.polymers import cosine, fene, spring
from support.systems import System, make_box, pair, stage


def trimers(bond, separation, speed=0.0, sigma=0.5):
    """Eight alike, so that only a rule for ties can choose one. Rows 1 and 2 of the first are `separation` apart."""
    corners = 5.0 * np.indices((2, 2, 2)).reshape(3, -1).T - 4
    system = System(
        make_box([10, 10, 10]),
        ["A"] * 24,
        (corners[:, None] + [[0, 0, 1], [0, 0, 0], separation]).reshape(-1, 3),
        np.tile([[-speed, 0, 0], [-speed, 0, 0], [speed, 0, 0]], (8, 1)),
        bonds=[link for row in range(0, 24, 3) for link in [("sound", row, row + 1), ("weak", row + 1, row + 2)]],
        angles=[("bend", row, row + 1, row + 2) for row in range(0, 24, 3)],
    )
    # Types that never meet: the term is there for its cutoff, which sets how often lists are rebuilt.
    system.types[0] = "B"
    terms = {"bond": [spring("sound", 10.0, 1.0), bond], "angle": [cosine("bend", 0.0)]}
    return {"system": system, "pair": [pair("wca", "BB", sigma=sigma)], **terms, "stage": [stage(400, 0.004)]}


# The config, the exit status, and the limit.
FAULTS = {
    "fene at the start": (trimers(fene("weak"), [1.625, 0, 0]), 2, 1.5),
    "fene exactly at its limit": (trimers(fene("weak"), [1.5, 0, 0]), 2, 1.5),
    "harmonic at the start": (trimers(spring("weak", 1.0, 1.0), [4, 4, 0]), 2, 4.9),
    "fene in mid-run": (trimers(fene("weak", k=0.1), [1, 0, 0], speed=9.0), 1, 1.5),
    "harmonic in mid-run": (trimers(spring("weak", 0.1, 1.0), [1, 0.5, 0], speed=3.0, sigma=2.0), 1, 4.9),
    # Each step rebuilds the lists, which must not quietly join the bond to the nearer image.
    "harmonic at a rebuild": (trimers(spring("weak", 0.1, 1.0), [1, 0, 0], speed=12.0, sigma=0.1), 1, 4.9),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_the_bond_is_named(vitrimd, use_fake_gpu, fault):
    config, status, limit = FAULTS[fault]

    def message(ranks):
        return error_message(vitrimd.run(config, ranks=ranks, status=status).log).splitlines()[0]

    alone = message(None)
    found = re.search(
        r"the weak bond between particle 1 .* and particle 2 .* (\S+) long, .* limit of ([\d.]+)\.", alone
    )
    assert found, alone
    assert float(found[1]) >= float(found[2]) == limit
    assert ("step" in alone) == (status == 1)
    assert message(5) == alone
    use_fake_gpu(status)
    assert message(2) == alone


def test_a_taut_bond_within_its_limit_runs(vitrimd):
    config = trimers(fene("weak", k=1.0), [1.49, 0, 0]) | {"stage": [stage(200, 0.0002, thermo_every=200)]}
    energy = vitrimd.run(config, ranks=2).thermo()["bond"]
    assert energy[0] == pytest.approx(-8 * 1.125 * np.log(1 - (1.49 / 1.5) ** 2))
    assert energy[1] < energy[0]

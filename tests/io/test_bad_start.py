"""A faulty start file is refused with a message, never a panic or a hang."""

import re

import numpy as np
import pytest

from support.engine import error_message
from support.systems import CASES, case, case_start, make_box, scatter, write_gsd

GOOD = (CASES / "small-box/start.gsd").read_bytes()
NOISE = np.random.default_rng(14).bytes(len(GOOD))
DAMAGED = {
    "empty": b"",
    "cut in the header": GOOD[:100],
    "cut in the index": GOOD[:300],
    "cut in the data": GOOD[:-600],
    "noise": NOISE,
    "noise after the magic number": GOOD[:8] + NOISE[8:],
    "noise after the header": GOOD[:256] + NOISE[256:],
}

BOND = {
    "bonds/N": np.array([1], np.uint32),
    "bonds/types": np.array([[ord("b"), 0]], np.int8),
    "bonds/typeid": np.array([0], np.uint32),
    "bonds/group": np.array([[0, 1]], np.uint32),
}
# Chunks that replace those of the 40 beads of small-box, and a part of the message.
SENSELESS = {
    "bonds with no term": (BOND, "[[bond]]"),
    "bond to itself": (BOND | {"bonds/group": np.array([[3, 3]], np.uint32)}, "twice"),
    "bond to nothing": (BOND | {"bonds/group": np.array([[0, 40]], np.uint32)}, "missing"),
    "too few positions": ({"particles/position": np.zeros((39, 3))}, "position"),
    "position not a number": ({"particles/position": np.full((40, 3), np.nan)}, "position"),
    "infinite velocity": ({"particles/velocity": np.full((40, 3), np.inf)}, "velocit"),
    "zero mass": ({"particles/mass": np.zeros(40)}, "mass"),
    "type beyond the list": ({"particles/typeid": np.full(40, 2, np.uint32)}, "type"),
    "negative box": ({"configuration/box": np.array([-4.0, 4, 5, 0, 0, 0])}, "box"),
}


def refusal(vitrimd, ranks=None):
    config = vitrimd.write(case("small-box", file="bad.gsd"))
    # Relative paths, so that the test's own name cannot supply a fragment.
    done = vitrimd.launch("run", config.name, "--out", "out", ranks=ranks, status=2)
    assert not (vitrimd.folder / "out").exists()
    return error_message(done.stderr)


@pytest.mark.parametrize("damage", DAMAGED)
def test_a_damaged_file(vitrimd, damage):
    (vitrimd.folder / "bad.gsd").write_bytes(DAMAGED[damage])
    assert "bad.gsd" in refusal(vitrimd)


@pytest.mark.parametrize("fault", SENSELESS)
def test_senseless_content(vitrimd, fault):
    chunks, fragment = SENSELESS[fault]
    write_gsd(vitrimd.folder / "bad.gsd", case_start("small-box").chunks() | chunks)
    assert fragment in refusal(vitrimd)


def test_half_the_box_is_measured_between_its_faces(vitrimd):
    # Every edge is longer than twice r_cut = 1.5, but the tilt leaves two faces 2.6 apart.
    box = make_box([3.2, 6, 6], tilt=(0.5, 0.5, 0))
    scatter(np.random.default_rng(15), box, 20, "AB").write(vitrimd.folder / "bad.gsd")
    assert "half" in refusal(vitrimd)


@pytest.mark.parametrize(("distance", "ranks"), [(0.0, 1), (0.01, 4)])
def test_an_overlap_names_a_particle(vitrimd, distance, ranks):
    system = case_start("crowded")
    system.position[321] = system.position[123] + [distance, 0, 0]
    system.write(vitrimd.folder / "bad.gsd")
    assert re.search(r"particles? (123|321)\b", refusal(vitrimd, ranks))

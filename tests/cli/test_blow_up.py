"""A run that blows up stops all ranks, says why, and leaves only finite numbers."""

import re

import h5py
import numpy as np
import pytest

from support.engine import error_message
from support.systems import case, stage

EVERY_STEP = {"thermo_every": 1, "stress_every": 1, "trajectory_every": 1}


def assert_finite(name, node):
    if isinstance(node, h5py.Dataset) and node.dtype.kind == "f":
        assert np.isfinite(node[()]).all(), name


@pytest.mark.parametrize(("ranks", "output"), [(1, EVERY_STEP), (4, EVERY_STEP), (3, {})], ids=["1", "4", "3 quiet"])
def test_too_long_a_time_step(vitrimd, ranks, output):
    stages = [stage(20, name="calm", **output), stage(900, dt=0.03, **output)]
    run = vitrimd.run(case("crowded") | {"checkpoint_every": 5, "stage": stages}, ranks=ranks, status=1)

    message = error_message(run.log)
    for pattern in ("blew up", r"step \d+", r"particle \d+", r"\bdt\b"):
        assert re.search(pattern, message)
    assert run.thermo("calm")["step"][0] == 0
    for path, content in run.files().items():
        if path.suffix == ".h5":
            with h5py.File(path) as file:
                file.visititems(assert_finite)
        else:
            assert not re.search(rb"(?i)\b(nan|inf|infinity)\b", content), path
    if (run.out / "summary.json").exists():
        assert run.summary()["finished"] is False

"""`check` foresees what will stop a run, and the run's error names the true cause."""

import math
import re

import numpy as np
import pytest

from support.engine import error_message
from support.polymers import fene, spring
from support.systems import System, bath, make_box, pair, stage

LIQUID = {"system": {"density": 0.85, "beads": {"A": 300}}, "pair": [pair("wca", "AA")]}
MELT = LIQUID | {"system": {"density": 0.85, "chains": [{"count": 20, "length": 20, "type": "A"}]}, "bond": [fene("b")]}
DIMERS = {
    "system": {"density": 0.1, "chains": [{"count": 30, "sequence": "A B"}]},
    "pair": [pair("wca", "AA AB BB")],
    "bond": [fene("b")],
}
SETTLE = stage(300, 0.005, "settle", thermostat=bath("bussi"))


def warm(steps, name="run", dt=0.005, **keys):
    return stage(steps, dt, name, **({"thermostat": bath("bussi")} | keys))


def step(strain):
    return {"style": "step", "strain": strain}


def tension(rate, **keys):
    return {"style": "tension", "rate": rate, **keys}


def foreseen(vitrimd, config):
    lines = vitrimd.launch("check", vitrimd.write(config), ranks=None).stdout.splitlines()
    return "\n".join(line for line in lines if line.startswith("warning: "))


def failure(vitrimd, config, ranks=None):
    return error_message(vitrimd.run(config, ranks=ranks, status=1).log).splitlines()[0]


def lattice(side=6):
    """A cubic network that spans the box."""
    cells = np.indices([side] * 3).reshape(3, -1).T
    ends = [np.ravel_multi_index(((cells + along) % side).T, [side] * 3) for along in np.eye(3, dtype=int)]
    bonds = [("b", row, other) for others in ends for row, other in enumerate(others)]
    system = System(make_box([1.05 * side] * 3), ["A"] * side**3, 1.05 * (cells - side / 2), bonds=bonds)
    return {"system": system, "pair": [pair("wca", "AA")], "bond": [fene("b")]}


def overlapping(gap):
    position = [[3, 3, 3], [0, 0, 0], [gap, 0, 0], [gap + 1.5, 0, 0]]
    return {"system": System(make_box([9, 9, 9]), ["A"] * 4, position), "pair": [pair("wca", "AA")]}


PULL = {"thermostat": bath("langevin"), "force": {"A": [5000, 0, 0], "B": [-5000, 0, 0]}}
# The config, and words of the warning and of the error.
BLOW_UPS = {
    "a large step": (
        MELT | {"stage": [SETTLE, warm(200, deform=step(1.0))]},
        "overstretch b bonds",
        "step strain of 1 ",
    ),
    "a step's recoil": (MELT | {"stage": [SETTLE, warm(200, deform=step(0.6))]}, "overstretch b", "step strain of 0.6"),
    "a step in a liquid": (
        LIQUID | {"stage": [SETTLE, warm(200, deform=step(1.2))]},
        "each other",
        "step strain of 1.2",
    ),
    "tension": (lattice() | {"stage": [warm(2000, deform=tension(0.1))]}, "cross-linked", "the tension of `deform`"),
    "shear": (
        lattice() | {"stage": [warm(4000, deform={"style": "shear", "rate": 0.2})]},
        "cross-linked",
        "the shear of `deform`",
    ),
    "a force": (DIMERS | {"stage": [warm(500, **PULL)]}, "`force` pulls the b bonds", "constant `force`"),
    "a barostat": (
        LIQUID | {"stage": [warm(1500, barostat={"pressure": 1e4, "tau": 1.0})]},
        "`barostat` will press",
        "the `barostat`",
    ),
    "an overlap": (
        overlapping(0.55) | {"stage": [warm(100)]},
        "particle 1 (type A) feels a force",
        "Particles overlap",
    ),
}


@pytest.mark.parametrize("name", BLOW_UPS)
def test_a_blow_up_is_foreseen_and_its_cause_named(vitrimd, name):
    config, warning, cause = BLOW_UPS[name]
    assert warning in foreseen(vitrimd, config)
    log = vitrimd.run(config, ranks=None, status=1).log
    assert warning in log.partition("error: ")[0]
    assert cause in error_message(log)
    assert "`dt`" not in error_message(log)


@pytest.mark.parametrize("name", ["an overlap", "tension"])
def test_the_cause_is_the_same_on_any_ranks(vitrimd, name):
    config = BLOW_UPS[name][0]
    assert failure(vitrimd, config, ranks=3) == failure(vitrimd, config)


@pytest.mark.parametrize(
    "config",
    [
        MELT | {"stage": [SETTLE, warm(200, deform=step(0.3))]},
        lattice() | {"stage": [warm(200, deform=tension(0.1))]},
        LIQUID | {"stage": [warm(600, barostat={"pressure": 300.0, "tau": 1.0})]},
    ],
    ids=["step", "tension", "barostat"],
)
def test_a_load_that_is_borne_has_no_warning(vitrimd, config):
    assert not foreseen(vitrimd, config)
    assert vitrimd.run(config, ranks=None).summary()["warnings"] == []


def test_the_strain_that_is_advised_is_borne(vitrimd):
    advised = re.search(r"`strain` to about ([\d.]+)", foreseen(vitrimd, BLOW_UPS["a large step"][0]))
    vitrimd.run(MELT | {"stage": [SETTLE, warm(200, deform=step(float(advised[1])))]}, ranks=None)


def test_a_step_strain_on_the_start_is_tried(vitrimd):
    config = MELT | {"stage": [warm(10, dt=1e-6, deform=step(1.0))]}
    refusal = error_message(vitrimd.launch("check", vitrimd.write(config), ranks=2, status=2).stderr).splitlines()[0]
    assert re.search(r"step strain of 1 .* the b bond .* overstretched.* Lower `strain`", refusal)
    assert failure(vitrimd, config) == refusal


def test_a_long_time_step_is_still_blamed_under_a_gentle_shear(vitrimd):
    config = MELT | {"stage": [warm(3000, dt=0.02, deform={"style": "shear", "rate": 0.01})]}
    assert "The likely cause is a time step" in failure(vitrimd, config)


def gas(box, *stages):
    """Its interactions need a width of 5."""
    return {"system": {"box": box, "beads": {"A": 10}}, "pair": [pair("lj", "AA", r_cut=2.5)], "stage": list(stages)}


def last_step(strain_a_step, stretch):
    return math.floor(math.log(stretch) / strain_a_step)


# The config, and the last step that leaves a width of 5.
THIN = {
    "tension": (gas([9.0] * 3, warm(9000, deform=tension(0.2))), last_step(0.001, (9 / 5) ** 2)),
    "two stages": (
        gas([9.0] * 3, warm(500, "first", deform=tension(0.2, axis="y")), warm(9000, deform=tension(0.2))),
        last_step(0.001, (9 * math.exp(-0.25) / 5) ** 2),
    ),
    "after a rest": (gas([9.0] * 3, SETTLE, warm(9000, deform=tension(0.2))), last_step(0.001, (9 / 5) ** 2)),
    "flat compression": (gas([9.0, 8.0], warm(900, deform=tension(-0.2, engineering=True))), math.floor(4000 / 9)),
    "shear": (
        gas([5.4] * 3, warm(9000, deform={"style": "shear", "rate": 0.2})),
        math.floor(1000 * math.sqrt(1.08**2 - 1)),
    ),
}


@pytest.mark.parametrize("name", THIN)
def test_the_step_at_which_the_box_gets_too_thin(vitrimd, name):
    config, last = THIN[name]
    assert re.search(rf"in stage run, .*too thin.* at step {last} of .*`replicate`", foreseen(vitrimd, config))
    path = vitrimd.write(config)
    run = vitrimd.run(path, "--max-steps", 200, ranks=None)
    resumed = vitrimd.run(path, "--resume", ranks=None, out=run.out, status=1)
    assert all(f"stop at step {last} of" in log for log in (run.log, resumed.log))
    assert f"stops at step {last}," in error_message(resumed.log)
    *earlier, thinning = config["stage"]
    assert not foreseen(vitrimd, config | {"stage": [*earlier, thinning | {"steps": last}]})


def test_a_barostat_that_will_leave_the_box_too_thin(vitrimd):
    config = gas([12.0] * 3, warm(9000, barostat={"pressure": 1.0, "tau": 1.0}))
    assert "too thin before the `barostat`" in foreseen(vitrimd, config)
    assert "too thin" in failure(vitrimd, config)


@pytest.mark.parametrize(
    ("changes", "culprit"),
    [
        ({"pair": [pair("wca", "AA AB"), pair("wca", "BB", epsilon=1e8)]}, "`epsilon` of the B-B [[pair]] makes"),
        ({"bond": [spring("b", 1e9, 1.0)]}, "stiffness of the b [[bond]] makes"),
        ({"stage": [warm(0, **PULL | {"force": {"B": [1e8, 0, 0]}})]}, "`force` on B makes"),
        ({"pair": [pair("wca", "AA AB"), pair("wca", "BB", epsilon=1e3)]}, None),
    ],
    ids=["epsilon", "bond", "force", "harmless"],
)
def test_a_term_that_coarsens_the_others(vitrimd, changes, culprit):
    system = System(
        make_box([9, 9, 9]), list("AABB"), [[0, 0, 0], [1, 0, 0], [0, 3, 0], [3, 3, 3]], bonds=[("b", 0, 1)]
    )
    warnings = foreseen(vitrimd, DIMERS | {"system": system, "stage": [warm(0)]} | changes)
    assert culprit in warnings if culprit else not warnings

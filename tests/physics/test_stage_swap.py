"""A stage's own lambda and epsilon."""

import numpy as np
import pytest

from support.engine import error_message
from support.polymers import assert_rows_follow_frames
from support.systems import MIXTURE, between, make_box, scatter, stage, swap

OUTPUT = {"thermo_every": 20, "trajectory_every": 20}
# Each stage's `swap`, and what it should change in each of the terms A-B, B-C and C-C.
STAGES = {
    "lambda": ({"lambda": 2.0}, [{"lambda": 2.0}] * 3),
    "as written": (None, [{}] * 3),
    "epsilon": ({"epsilon": 6.0}, [{"epsilon": 6.0}] * 3),
    "one pair": ({"between": between("CB"), "lambda": 3.0, "epsilon": 5}, [{}, {"lambda": 3.0, "epsilon": 5}, {}]),
    "later wins": (
        [{"lambda": 1.1}, {"between": between("AB CC"), "epsilon": 1.0}, {"between": between("CC"), "lambda": 1.7}],
        [{"lambda": 1.1, "epsilon": 1.0}, {"lambda": 1.1}, {"lambda": 1.7, "epsilon": 1.0}],
    ),
    "as written again": (None, [{}] * 3),
}


@pytest.fixture(scope="module")
def system():
    return scatter(np.random.default_rng(11), make_box([5.5, 6, 6]), 100, "ABC")


def test_each_stage_has_its_own_values_even_when_resumed(vitrimd, system):
    stages = [stage(40, name=name, **OUTPUT, **({"swap": own} if own else {})) for name, (own, _) in STAGES.items()]
    config = {"system": system, **MIXTURE, "stage": stages}
    path = vitrimd.write(config)
    # Stops where a stage with changes has just ended, and then within one.
    run = vitrimd.run(path, "--max-steps", 40, ranks=2)
    vitrimd.run(path, "--resume", "--max-steps", 90, out=run.out)
    vitrimd.run(path, "--resume", ranks=3, out=run.out)
    for name, (_, changes) in STAGES.items():
        terms = [term | change for term, change in zip(MIXTURE["swap"], changes, strict=True)]
        assert run.thermo(name)["swap_triplet"].min() > 1
        assert_rows_follow_frames(run, system, MIXTURE | {"swap": terms}, name)


def test_a_sweep_can_set_it_and_lambda_below_one_is_warned_of(vitrimd, system):
    config = {"system": system, **MIXTURE, "stage": [stage(swap={"lambda": 2.0}, **OUTPUT)]}
    run = vitrimd.run(config, "--set", "stage.run.swap.lambda=0.5", ranks=None)
    assert "cluster" in run.log
    assert_rows_follow_frames(run, system, MIXTURE | {"swap": [term | {"lambda": 0.5} for term in MIXTURE["swap"]]})


@pytest.mark.parametrize(
    ("terms", "change", "fragment"),
    [
        ([], {"lambda": 1.0}, "no [[swap]]"),
        ([swap("AB")], {"between": between("AC"), "lambda": 1.0}, "between A and C"),
        ([swap("AB BC")], {"between": between("AB"), "lambda": 1.0}, "only some pairs"),
        ([swap("AB")], {"lamda": 1.0}, "did you mean `lambda`"),
        ([swap("AB")], {"epsilon": 0.0}, "epsilon"),
        ([swap("AB")], {"between": between("AB")}, "changes nothing"),
    ],
    ids=["no term", "no such pair", "part of a term", "typo", "no well", "no change"],
)
def test_refusals(vitrimd, system, terms, change, fragment):
    path = vitrimd.write({"system": system, "swap": terms, "stage": [stage(swap=change)]})
    message = error_message(vitrimd.launch("check", path.name, ranks=None, status=2).stderr)
    assert message.startswith(f"{path.name}:{len(path.read_text().splitlines())}: ")
    assert fragment in message

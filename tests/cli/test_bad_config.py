"""A faulty config is refused before any work: exit status 2, one message, the line, and the nearest valid name."""

import shutil

import pytest

from support.engine import error_message
from support.systems import CASES

GOOD = """\
seed = 1

[system]
file = "start.gsd"

[types.A]
mass = 1.5

[[pair]]
style = "wca"
between = [["A", "A"], ["B", "B"]]
epsilon = 1.0
sigma = 1.0

[[swap]]
between = [["A", "B"]]
epsilon = 4.0
sigma = 0.8
n = 10
lambda = 1.2
r_cut = 1.5

[[stage]]
name = "run"
steps = 1e1
dt = 0.001
thermostat = { style = "bussi", kT = 1.0, tau = 1.0 }
"""
FILE = 'file = "start.gsd"'
DT = "dt = 0.001"
HERE = " # here"  # marks the line that the message must name

# Text of GOOD, its replacement, and a part of the message.
FAULTS = {
    "syntax": ("n = 10", "n = = 10" + HERE, ""),
    "repeated key": ("n = 10", "n = 10\nn = 12" + HERE, ""),
    "top-level key": ("seed = 1", "sead = 1" + HERE, "did you mean `seed`"),
    "table": ("[[swap]]", "[[swaps]]" + HERE, "did you mean `swap`"),
    "swap key": ("lambda = 1.2", "lamda = 1.2" + HERE, "did you mean `lambda`"),
    "stage key": (DT, DT + "\nthermo_evry = 5" + HERE, "did you mean `thermo_every`"),
    "thermostat key": ("tau = 1.0 }", "tua = 1.0 }" + HERE, "tau"),
    "pair style": ('"wca"', '"gausian"' + HERE, "did you mean `gaussian`"),
    "thermostat style": ('"bussi"', '"nose-hover"', "did you mean `nose-hoover`"),
    "key of another style": ("sigma = 1.0", "sigma = 1.0\nr_cut = 1.5" + HERE, "r_cut"),
    "type in a term": ('[["A", "B"]]', '[["A", "Q"]]' + HERE, "Q"),
    "type in types": ("[types.A]", "[types.Q]" + HERE, "Q"),
    "three types in a pair": ('[["A", "B"]]', '[["A", "B", "A"]]' + HERE, "between"),
    "missing key": ("r_cut = 1.5\n", "", "r_cut"),
    "text for a number": ("n = 10", 'n = "ten"' + HERE, "number"),
    "negative sigma": ("sigma = 0.8", "sigma = -0.8" + HERE, "sigma"),
    "negative well": ("epsilon = 4.0", "epsilon = -4.0" + HERE, "epsilon"),
    "not a number": ("epsilon = 4.0", "epsilon = nan" + HERE, "epsilon"),
    "zero n": ("n = 10", "n = 0" + HERE, "`n`"),
    "negative lambda": ("lambda = 1.2", "lambda = -1.0" + HERE, "lambda"),
    "zero mass": ("mass = 1.5", "mass = 0.0" + HERE, "mass"),
    "zero dt": (DT, "dt = 0.0" + HERE, "dt"),
    "negative steps": ("steps = 1e1", "steps = -10" + HERE, "steps"),
    "fractional steps": ("steps = 1e1", "steps = 10.5" + HERE, "steps"),
    "negative kT": ("kT = 1.0, tau = 1.0 }", "kT = -1.0, tau = 1.0 }" + HERE, "kT"),
    "cut inside the well": ("r_cut = 1.5", "r_cut = 0.85" + HERE, "r_cut"),
    "cut beyond half the box": ("r_cut = 1.5", "r_cut = 1.9", "half"),
    "no copies": (FILE, FILE + "\nreplicate = [2, 0, 1]" + HERE, "replicate"),
    "no such file": (FILE, 'file = "nowhere.gsd"', "nowhere.gsd"),
    "file and beads": (FILE, FILE + "\nbeads = { A = 10, B = 10 }\ndensity = 0.1", "beads"),
    "beads without a size": (FILE, "beads = { A = 10, B = 10 }", "density"),
    "two stages of one name": ("[[stage]]", f'[[stage]]\nname = "run"\nsteps = 1\n{DT}\n\n[[stage]]', "run"),
    "path for a stage name": ('name = "run"', 'name = "a/b"' + HERE, "name"),
    "bond type": ("[[stage]]", '[[bond]]\nstyle = "fene"\ntype = "b"\nk = 30.0\nr_max = 1.5\n[[stage]]', "type `b`"),
    "angle type": ("[[stage]]", '[[angle]]\nstyle = "cosine"\ntype = "a"\nk = 1.0\n[[stage]]', "type `a`"),
    "exclude_bonded": ("seed = 1", 'exclude_bonded = "yes"' + HERE, "true"),
}


@pytest.fixture
def config(vitrimd):
    shutil.copy(CASES / "small-box/start.gsd", vitrimd.folder)
    return vitrimd.folder / "c.toml"


def assert_refused(vitrimd, config, fault, *words, ranks):
    old, new, fragment = FAULTS[fault]
    assert GOOD.count(old) == 1
    text = GOOD.replace(old, new)
    config.write_text(text)
    # A relative path, so that the test's own name cannot supply the fragment.
    message = error_message(vitrimd.launch(words[0], config.name, *words[1:], ranks=ranks, status=2).stderr)
    assert fragment in message
    if HERE in text:
        line = text.partition(HERE)[0].count("\n") + 1
        assert message.startswith(f"{config.name}:{line}: ")
    assert not (vitrimd.folder / "out").exists()


def test_the_config_is_good_without_a_fault(vitrimd, config):
    config.write_text(GOOD)
    assert vitrimd.run(config, ranks=None).summary()["stages"][0]["steps"] == 10


@pytest.mark.parametrize("fault", FAULTS)
def test_run_refuses(vitrimd, config, fault):
    assert_refused(vitrimd, config, fault, "run", "--out", "out", ranks=None)


@pytest.mark.parametrize("words", [["check"], ["forces", "--out", "out"]], ids=["check", "forces"])
def test_other_commands_refuse_too(vitrimd, config, words):
    assert_refused(vitrimd, config, "cut beyond half the box", *words, ranks=None)


@pytest.mark.parametrize("fault", ["swap key", "no such file"])
def test_several_ranks_give_one_message(vitrimd, config, fault):
    assert_refused(vitrimd, config, fault, "run", "--out", "out", ranks=4)


def test_a_missing_config(vitrimd):
    done = vitrimd.launch("run", "nowhere.toml", "--out", "out", ranks=None, status=2)
    assert "nowhere.toml" in error_message(done.stderr)


def test_an_empty_config(vitrimd, config):
    config.write_text("")
    assert "system" in error_message(vitrimd.launch("check", config, ranks=2, status=2).stderr)

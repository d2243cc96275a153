"""Mistakes that leave a config valid get a warning, from `check` and from `run`."""

import re
from pathlib import Path

import pytest

from support import bodies
from support.systems import stage

CONFIGS = Path(__file__).parents[2] / "configs"
PRODUCTION = "stage.production"

MISTAKES = {
    "kT in kelvin": ([f"{PRODUCTION}.thermostat.kT=300"], "kelvin"),
    "a covered well": (['pair.between=[["A","A"],["B","B"],["B","A"]]', "pair.sigma=1.1"], "covers their swap well"),
    "bare stickers": (['pair.between=[["B","B"]]'], "keeps one A from another"),
    "a long step": ([f"{PRODUCTION}.dt=0.004"], "too long for the A-B swap well"),
    "a light mass": (["types.A.mass=0.02"], "with the mass 2.000e-2"),
    "lambda": (["swap.lambda=0.9"], "below 1"),
    "equal counts": (["system.beads.A=400"], "as many A as B"),
    "a deep cut": (["swap.r_cut=1.04"], "where it is cut off"),
    "rare stress": ([f"{PRODUCTION}.stress_every=500"], "skips the first decay"),
    "a huge trajectory": ([f"{PRODUCTION}.trajectory_every=1", f"{PRODUCTION}.steps=1e13"], "MB free"),
    "drift": ([f"{PRODUCTION}.force.A=[1,0,0]"], "takes the drift"),
}


def warnings_in(text):
    return [line for line in text.splitlines() if line.startswith("warning: ")]


@pytest.mark.parametrize("mistake", MISTAKES)
def test_check_and_run_warn(vitrimd, mistake):
    settings, fragment = MISTAKES[mistake]
    text = (CONFIGS / "dumbbells.toml").read_text()
    config = vitrimd.folder / "config.toml"
    config.write_text(text.replace("stress_every", "# stress_every") if mistake == "drift" else text)
    flags = [word for setting in settings for word in ("--set", setting)]
    checked = warnings_in(vitrimd.launch("check", config, *flags, ranks=None).stdout)
    assert any(fragment in warning for warning in checked), checked
    run = vitrimd.run(config, *flags, "--max-steps", 0, ranks=2 if mistake == "a light mass" else None)
    assert sum(fragment in warning for warning in warnings_in(run.log)) == sum(
        fragment in warning for warning in checked
    )
    assert any(fragment in warning for warning in run.summary()["warnings"]) == (mistake != "a huge trajectory")


def test_bodies_that_cannot_turn(vitrimd):
    config = bodies.mixture() | {"stage": [stage()]}
    config["types"] = config["types"] | {"D": {"sites": bodies.TYPES["D"]["sites"]}}
    assert "type D have no moment of inertia" in vitrimd.launch("check", vitrimd.write(config), ranks=None).stdout


@pytest.mark.parametrize("path", sorted(CONFIGS.glob("*.toml")), ids=lambda path: path.stem)
def test_no_example_has_a_warning(vitrimd, path):
    # With so little memory `check` builds no large start, which has its own tests.
    frugal = vitrimd.on("cpu").under("prlimit", "--data=90000000")
    assert "with 0 warnings" in frugal.launch("check", path, "--threads", 1, ranks=None).stdout


def check_small_melt(vitrimd, *settings):
    flags = [word for setting in ("system.chains.count=20", *settings) for word in ("--set", setting)]
    return vitrimd.launch("check", CONFIGS / "melt.toml", *flags, ranks=None).stdout


def test_a_setting_that_a_stage_masks(vitrimd):
    (warning,) = warnings_in(check_small_melt(vitrimd, "swap.lambda=1.1"))
    assert "`--set swap.lambda=1.1` does not reach it" in warning
    assert not warnings_in(check_small_melt(vitrimd, "swap.lambda=1.1", f"{PRODUCTION}.swap.lambda=1.1"))
    assert not warnings_in(check_small_melt(vitrimd, "swap.epsilon=21"))


def test_a_fene_bond_without_its_repulsion(vitrimd):
    assert "only attracts" in check_small_melt(vitrimd, "exclude_bonded=true")


def test_check_names_the_pairs_that_have_no_term(vitrimd):
    assert "No term" not in check_small_melt(vitrimd)
    forgetful = check_small_melt(vitrimd, 'pair.between=[["M","M"],["A","M"],["A","A"],["B","B"]]')
    assert re.search(r"^No term between: (M-B|B-M)$", forgetful, re.MULTILINE)

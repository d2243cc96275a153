"""--set, `check` and `init`."""

import re
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import tomli

from support import reference
from support.compare import assert_same_bits, assert_same_forces
from support.engine import Run, error_message
from support.systems import bath, case, case_start, stage


def test_set_equals_editing_the_config(vitrimd):
    config = case("small-box") | {"stage": [stage(500, thermostat=bath("langevin"))]}
    settings = ["seed=2", "swap.lambda=1.1", "stage.run.steps=1e2", "stage[0].thermostat.kT=0.5"]
    overridden = vitrimd.run(config, *[word for setting in settings for word in ("--set", setting)])

    config |= {"seed": 2, "stage": [stage(100, thermostat=bath("langevin", kT=0.5))]}
    config["swap"][0]["lambda"] = 1.1
    assert_same_bits(overridden.final(), vitrimd.run(config).final())


def test_set_picks_a_term_by_index_and_may_add_a_key(vitrimd):
    config = case("two-chemistries")
    found = vitrimd.forces(config, "--set", "swap[1].n=6.5", "--set", "swap[0].shift=true")
    config["swap"][1]["n"] = 6.5
    config["swap"][0]["shift"] = True
    assert_same_forces(found, reference.evaluate(case_start("two-chemistries"), config))


@pytest.mark.parametrize(
    ("setting", "fragment"),
    [
        ("swap[0].lamda=1.1", "did you mean `lambda`"),
        ("swap[0].lambda3=1.1", "did you mean `lambda`"),
        ("stage.run.timestep=1", "did you mean `dt`"),
        ("stage.run.xyzzy=1", "; valid here: "),
        ("swap.lambda=1.1", "swap"),  # there are two
        ("swap[2].lambda=1.1", "swap"),
        ("stage.nowhere.steps=5", "nowhere"),
        ("stage.run.dt=-1", "dt"),
        ("seed", "="),
    ],
)
def test_a_bad_setting_is_refused(vitrimd, setting, fragment):
    done = vitrimd.launch("check", vitrimd.write(case("two-chemistries")), "--set", setting, ranks=None, status=2)
    assert fragment in error_message(done.stderr)


def test_check_describes_the_system_and_writes_nothing(vitrimd):
    config = vitrimd.write(case("stars", replicate=[3, 1, 1]))
    done = vitrimd.launch("check", config)
    assert f"{3 * len(case_start('stars').types):,} particles" in done.stdout
    assert "memory" in done.stdout.lower()
    assert "warning: " not in done.stdout + done.stderr
    assert list(vitrimd.folder.iterdir()) == [config]


def test_lambda_below_one_runs_with_one_warning(vitrimd):
    log = vitrimd.run(case("small-box"), "--set", "swap.lambda=0.9", ranks=2).log
    assert len(re.findall(r"warning: .*`lambda`", log)) == 1


def test_every_example_is_commented_valid_and_runs(vitrimd):
    names = [line.split()[0] for line in vitrimd.launch("init", ranks=None).stdout.splitlines()]
    assert "dumbbells" in names
    for name in names:
        vitrimd.launch("init", name, ranks=None)
        config = vitrimd.folder / f"{name}.toml"
        assert "# " in config.read_text()
        # Pushing off a large example takes minutes, so each keeps only a few of its molecules.
        written = tomli.loads(config.read_text())
        recipe = written["system"]
        keys = [f"{kind}[{n}]" for kind in ("chains", "stars") for n in range(len(recipe.get(kind, [])))]
        fewer = [word for key in keys for word in ("--set", f"system.{key}.count=30")]
        brief = [word for n in range(len(written["stage"])) for word in ("--set", f"stage[{n}].steps=100")]
        run = vitrimd.run(config, *fewer, *brief, ranks=None)
        assert run.summary()["finished"]
        assert np.isfinite(run.final()["position"]).all()


def test_a_run_outlasts_others_beside_it(vitrimd):
    # As in a sweep without mpirun, where Open MPI gives all runs one scratch folder.
    config = case("small-box") | {"checkpoint_every": 1}
    paths = [vitrimd.write(config | {"stage": [stage(steps)]}) for steps in (100, 1, 1, 1)]
    with ThreadPoolExecutor(2) as pool:
        runs = pool.map(lambda path: vitrimd.run(path, ranks=None, out=path.with_suffix("")), paths)
    for run in runs:
        assert not re.search(r"(?i)error(?! bar)", run.log)


def test_the_dumbbell_example_leaves_pressure_modulus_and_trajectory(vitrimd):
    vitrimd.launch("init", "dumbbells", ranks=None)
    shorter = ["--set", "stage.settle.steps=2000", "--set", "stage.production.steps=2000"]
    # No --threads, as users would type it.
    done = vitrimd.launch("run", "dumbbells.toml", "--out", "demo", *shorter, ranks=2)
    run = Run(vitrimd.folder / "demo", done.stderr)
    assert np.isfinite(run.summary()["stages"][-1]["mean"]["pressure"])
    assert run.modulus("production")["G"][0] > 0
    assert run.frames("production")["position"].shape[1:] == (1000, 3)


def test_init_does_not_overwrite(vitrimd):
    mine = vitrimd.folder / "dumbbells.toml"
    mine.write_text("# mine\n")
    assert mine.name in error_message(vitrimd.launch("init", "dumbbells", ranks=None, status=2).stderr)
    assert mine.read_text() == "# mine\n"


def test_init_suggests_the_nearest_example(vitrimd):
    assert "dumbbells" in error_message(vitrimd.launch("init", "dumbells", ranks=None, status=2).stderr)


def test_set_finds_a_stage_whose_name_has_a_dot(vitrimd):
    config = case("small-box") | {"stage": [stage(1, name="T0"), stage(1, name="T0.5")]}
    stages = vitrimd.run(config, "--set", "stage.T0.5.steps=3").summary()["stages"]
    assert [one["steps"] for one in stages] == [1, 3]


def test_an_empty_name_is_no_folder(vitrimd):
    done = vitrimd.launch("run", vitrimd.write(case("small-box")), "--out", "", ranks=None, status=2)
    assert "name a folder" in done.stderr

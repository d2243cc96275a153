"""The manual's recipe for a frozen control keeps its temperature, and departures from it get a warning."""

import gsd.hoomd
import numpy as np
import pytest
import tomli

from support.manual import DOCS, FENCE, ROOT, execute
from support.polymers import fene
from support.systems import stage

RECIPE = dict(FENCE.findall((DOCS / "bonds.md").read_text().partition("## A frozen control")[2]))
TABLES = tomli.loads(RECIPE["toml"])


@pytest.fixture(scope="module")
def control(module_vitrimd):
    """The control's config, from a small and dense copy of the example, at constant energy."""
    stars = tomli.loads((ROOT / "configs/stars.toml").read_text())
    stars["system"]["box"] = [13.0] * 3
    for species, count in zip(stars["system"]["stars"], (36, 24), strict=True):
        species["count"] = count
    form = stars["stage"][0]
    stars["stage"] = [form | {"steps": 12_000, "thermostat": form["thermostat"] | {"gamma": 2.0}}]
    config = module_vitrimd.write(stars).rename(module_vitrimd.folder / "stars.toml")
    module_vitrimd.run(config, ranks=None, out="out")
    execute(module_vitrimd.folder, "sh", RECIPE["sh"])
    execute(module_vitrimd.folder, "sh", RECIPE["sh"].replace("--one-partner", "").replace("frozen", "halfway"))
    terms = {table: stars[table] + TABLES[table] for table in ("pair", "bond")}
    return {"system": {"file": "frozen.gsd"}, **terms, "stage": [stage(2000, form["dt"], thermo_every=20)]}


def partners(path):
    with gsd.hoomd.open(path) as file:
        bonds = file[0].bonds
    return np.bincount(bonds.group[bonds.typeid == bonds.types.index("swap:A-B")].ravel())


def warnings_of(vitrimd, config):
    """Those of `check`, which must also be those of a run, before and after a resume on other ranks."""
    path = vitrimd.write(config)
    lines = vitrimd.launch("check", path, ranks=None).stdout.splitlines()
    found = [line.removeprefix("warning: ") for line in lines if line.startswith("warning: ")]
    found = [warning for warning in found if "swap:" in warning]
    run = vitrimd.run(path, "--max-steps", 0, ranks=None)
    assert set(found) <= set(run.summary()["warnings"])
    assert set(found) <= set(
        vitrimd.run(path, "--resume", "--max-steps", 0, ranks=3, out=run.out).summary()["warnings"]
    )
    return found


def test_the_recipe(module_vitrimd, control):
    counts = partners(module_vitrimd.folder / "frozen.gsd")
    assert counts.max() == 1
    assert counts.sum() / 2 > 0.6 * 24 * 8
    run = module_vitrimd.run(control, ranks=None)
    assert run.summary()["warnings"] == []
    # The start is one draw of a canonical energy, whose kT scatters by about 1/√(3N) = 1.5%.
    assert run.thermo()["kT"].mean() == pytest.approx(1.0, abs=0.06)


def test_a_site_with_two_partners(module_vitrimd, control):
    several = (partners(module_vitrimd.folder / "halfway.gsd") > 1).sum()
    (warning,) = warnings_of(module_vitrimd, control | {"system": {"file": "halfway.gsd"}})
    assert f"to {several} of its sites" in warning
    assert "--one-partner" in warning


def with_wide_core(control, link):
    return control | {
        "pair": [control["pair"][0], control["pair"][1] | {"sigma": 0.9}],
        "bond": [control["bond"][0], link],
    }


def test_a_rest_length_inside_a_repulsion(module_vitrimd, control):
    link = {key: value for key, value in control["bond"][1].items() if key != "exclude"}
    (warning,) = warnings_of(module_vitrimd, with_wide_core(control, link | {"k": 1000.0}))
    assert "heat" in warning
    assert "`exclude = true`" in warning


def test_a_fene_cross_link_inside_a_repulsion(module_vitrimd, control):
    (warning,) = warnings_of(module_vitrimd, with_wide_core(control, fene("swap:A-B")))
    # WCA at r = 0.536, and a few kT of the bond.
    wall = 4 * ((0.9 / 0.536) ** 12 - (0.9 / 0.536) ** 6)
    # The mean length is known to 0.5%, and the wall goes as its twelfth power.
    assert float(warning.partition("release ")[2].split()[0]) == pytest.approx(wall, rel=0.1)
    assert "`exclude = true`" in warning

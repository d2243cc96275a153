"""What the push-off leaves: no overlaps, no site with two partners, and the model's own bends."""

from pathlib import Path

import numpy as np
import pytest
import tomli

from support import reference
from support.engine import error_message
from support.molecules import lasting_of_h5md
from support.polymers import bend, cosine, fene, states
from support.systems import System, bath, pair, stage

CONFIGS = Path(__file__).parents[2] / "configs"


def built(run, dimensions=3):
    final, lasting = run.final(), lasting_of_h5md(run.out / "checkpoint.h5")
    links = {"bonds": lasting["bond"], "angles": lasting["angle"]}
    return System(final["box"], lasting["types"], final["position"], dimensions=dimensions, **links)


def small_example(name, seed):
    """An example at its own density, with a thousand beads."""
    config = tomli.loads((CONFIGS / f"{name}.toml").read_text())
    system = config["system"]
    if name == "melt":
        system["chains"][0]["count"] = 20
    else:
        system["box"] = [side / (1500 / 40) ** (1 / 3) for side in system["box"]]
        for stars in system["stars"]:
            stars["count"] = round(stars["count"] * 40 / 1500)
    first = config["stage"][0] | {"name": "run", "steps": 600, "trajectory_every": 600}
    return config | {"seed": seed, "stage": [first]}


@pytest.mark.parametrize(("name", "seed"), [("melt", 1), ("melt", 2), ("stars", 3), ("stars-with-loops", 4)])
def test_an_example_starts_clean_and_runs_at_its_time_step(vitrimd, name, seed):
    config = small_example(name, seed)
    run = vitrimd.run(config, ranks=None)
    start = states(run, built(run))[0]
    (wca,), (well,) = config["pair"], config["swap"]
    i, j, vector = reference.close_pairs(start, well["r_cut"])
    r, types = np.linalg.norm(vector, axis=1), np.array(start.types)
    binding = np.isin(np.char.add(types[i], types[j]), ["AB", "BA"])

    # Among some thousand contacts, equilibrium would reach about 10 kT. An overlap costs hundreds.
    assert reference.pair_energy(wca, r[~binding].min()) < 40
    assert reference.swap_energy(well, r[binding]).max(initial=0) < 40
    bound = binding & ((r < reference.r_min(well)) | (reference.swap_energy(well, r) < -well["epsilon"] / 2))
    assert np.bincount([*i[bound], *j[bound]], minlength=1).max() <= 1


@pytest.mark.parametrize(
    ("term", "dimensions", "kT"),
    [(cosine("x", 5.0), 3, 1.0), (bend("x", 10.0, 130.0), 3, 0.5), (bend("x", 20.0, 180.0), 2, 1.0)],
    ids=["cosine", "bent and cold", "2D"],
)
def test_stiff_chains_have_their_angle_distribution(vitrimd, term, dimensions, kT):
    # Dilute and stiff, so that neither packing nor second neighbours add to the angle term.
    system = {"density": 0.05, "dimensions": dimensions, "chains": [{"count": 100, "length": 22, "type": "M"}]}
    terms = {"pair": [pair("wca", "MM")], "bond": [fene("b")], "angle": [term]}
    run = vitrimd.run({"system": system, **terms, "stage": [stage(thermostat=bath("bussi", kT))]}, ranks=None)
    start = built(run, dimensions)
    angles = np.sort(reference.angle_between(*(reference.legs_of(start, start.angles, end)[2] for end in (1, 3))))

    theta = np.linspace(0, np.pi, 10_000)
    weight = np.sin(theta) ** (dimensions - 2) * np.exp(-reference.angle_energy(term, theta) / kT)
    expected = np.interp(angles, theta, weight.cumsum() / weight.sum())
    # Kolmogorov's bound, for a false alarm in 1e5.
    assert len(angles) == 2000
    assert np.abs(expected - (np.arange(2000) + 0.5) / 2000).max() < 2.47 / np.sqrt(2000)


def test_chains_that_cannot_fit_are_refused(vitrimd):
    system = {"density": 1.8, "chains": [{"count": 30, "length": 20, "type": "M"}]}
    config = {"system": system, "pair": [pair("wca", "MM")], "bond": [fene("b")], "stage": [stage()]}
    assert "too dense" in error_message(vitrimd.run(config, ranks=2, status=2).log)


def melt(bond, kT=1.0, sticker_sigma=1.0, stars=False):
    chains = {"count": 40, "length": 25, "type": "M", "stickers": {"style": "regular", "every": 10, "types": ["S"]}}
    molecules = {"stars": [{"count": 8, "arms": 24, "arm_length": 5, "type": "M", "ends": "S"}]}
    sizes = {("M", "M"): 1.0, ("M", "S"): (1 + sticker_sigma) / 2, ("S", "S"): sticker_sigma}
    dt = 0.0005 if bond["k"] > 1e4 else 0.002
    return {
        "system": {"density": 0.7, **(molecules if stars else {"chains": [chains]})},
        "pair": [{"style": "wca", "between": [types], "epsilon": 1, "sigma": sigma} for types, sigma in sizes.items()],
        "bond": [{"type": "x", **bond}],
        "stage": [stage(400, dt, thermo_every=20, thermostat={"style": "langevin", "kT": kT, "gamma": 0.5})],
    }


KREMER_GREST = {"style": "fene", "k": 30, "r_max": 1.5}
UNUSUAL = {
    "hot": melt(KREMER_GREST, kT=5.0),
    "slack": melt(KREMER_GREST | {"k": 2}),
    "large stickers": melt(KREMER_GREST, sticker_sigma=1.5),
    "stiff": melt({"style": "harmonic", "k": 1e5, "r0": 1}),
    "many arms": melt(KREMER_GREST, stars=True),
}


@pytest.mark.parametrize("name", UNUSUAL)
def test_unusual_bonds_start_without_heating(vitrimd, name):
    kT = vitrimd.run(UNUSUAL[name], ranks=None).thermo()["kT"]
    # With 3,000 degrees of freedom kT fluctuates by 2.6%; this is six times that.
    assert kT.max() < 1.16 * kT[0]

"""From a given start a trajectory keeps the bits of the first release, which made these hashes."""

import hashlib

import pytest

from support.systems import MIXTURE, THERMOSTATS, bath, case, stage

SQUEEZED = {"barostat": {"pressure": 1.0, "tau": 2.0}}
SHEARED = {"deform": {"style": "shear", "rate": 0.5}}
STRETCHED = {"deform": {"style": "tension", "rate": 0.05}}
# Each case of cases/, and what is changed in it.
RUNS = {
    "bent-chains": ("bent-chains", {}),
    "crowded": ("crowded", {}),
    "dumbbells": ("dumbbells", {}),
    "flat": ("flat", {}),
    "melt": ("melt", {}),
    "patchy-gaussian": ("patchy-gaussian", {}),
    "patchy-spheres": ("patchy-spheres", {}),
    "patchy-swap": ("patchy-swap", {}),
    "self-binding": ("self-binding", {}),
    "stars": ("stars", {}),
    "two-chemistries": ("two-chemistries", {}),
    "every style": ("two-chemistries", MIXTURE),
}
HASHES = {
    "bent-chains": "11450ab7c98daa70",
    "crowded": "737da4f0d4233ee3",
    "dumbbells": "2493aeca2f1a19ab",
    "flat": "a6dd3aa4e3db9c5c",
    "melt": "a908b34d4ad07dde",
    "patchy-gaussian": "892a644a8137f1eb",
    "patchy-spheres": "2abb923e94508da5",
    "patchy-swap": "72f2ea02e9b8a520",
    "self-binding": "0ed5adaa986dd6aa",
    "stars": "edd774683552fa8c",
    "two-chemistries": "637707a98d96a262",
    "every style": "09e3dd52408ec30a",
}


def tour(name):
    """Every kind of dynamics in turn. Langevin is last, since the first release kept its drift in a next stage."""
    start, changes = RUNS[name]
    config = case(start) | changes
    kinds = [{}, *({"thermostat": bath("bussi")} | keys for keys in (SQUEEZED, SHEARED, STRETCHED))]
    kinds += [{"thermostat": bath(style)} for style in THERMOSTATS]
    dt = config["stage"][0]["dt"] / 2
    return config | {"stage": [stage(40, dt, f"s{index}", thermo_every=20, **keys) for index, keys in enumerate(kinds)]}


def digest(run):
    """Of the last state, and of every number in the tables of thermodynamics."""
    final, whole = run.final(), hashlib.sha256()
    arrays = [final[key] for key in ("position", "velocity", "image", "box")]
    arrays += [column for each in run.summary()["stages"] for column in run.thermo(each["name"]).values()]
    for array in arrays:
        whole.update(array.astype("<f8").tobytes())
    return whole.hexdigest()[:16]


@pytest.mark.parametrize("name", RUNS)
def test_on_the_cpu(vitrimd, name):
    assert digest(vitrimd.on("cpu").run(tour(name), ranks=None)) == HASHES[name]


@pytest.mark.parametrize("name", ["bent-chains", "every style"])
def test_on_the_gpu(vitrimd, name):
    assert digest(vitrimd.on_gpu().run(tour(name), ranks=None)) == HASHES[name]

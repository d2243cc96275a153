"""Mechanical tests at a length that gives figures. The liquid's references are from LAMMPS."""

from pathlib import Path

import numpy as np
import pytest

from support.systems import bath, case, stage

CONFIGS = Path(__file__).parents[1] / "configs"
BATH = {"style": "nose-hoover", "kT": 1.0, "tau": 1.0}


def test_the_dense_liquid_finds_its_volume(vitrimd):
    keys = {"thermostat": BATH, "barostat": {"pressure": 2.222, "tau": 5.0}, "thermo_every": 50}
    run = vitrimd.run(
        case("crowded") | {"stage": [stage(20_000, 0.002, "settle", **keys), stage(300_000, 0.002, **keys)]}
    )
    found = run.summary()["stages"][1]
    print(f"volume {found['mean']['volume']:.1f} ± {found['error']['volume']:.1f}, against {9.5**3:.1f}")
    assert found["mean"]["volume"] == pytest.approx(9.5**3, rel=0.006)


def test_the_dense_liquid_has_its_viscosity_in_shear(vitrimd):
    keys = {"thermostat": BATH, "deform": {"style": "shear", "rate": 0.2}, "thermo_every": 20}
    run = vitrimd.run(case("crowded") | {"stage": [stage(500_000, 0.002, **keys)]})
    found = run.summary()["stages"][0]
    print(f"viscosity {found['shear_viscosity']:.3f} ± {found['shear_viscosity_error']:.3f}, against 0.475")
    assert found["shear_viscosity"] == pytest.approx(0.475, rel=0.07)
    assert -run.thermo()["pxy"].mean() / 0.2 == pytest.approx(0.475, rel=0.07)


def test_a_step_strain_gives_the_correlators_modulus(vitrimd):
    # Soft bonds keep the step linear, and quick swaps let the network forget one step before the next.
    stars = [
        {"count": count, "arms": 3, "arm_length": 2, "type": "M", "ends": end} for count, end in [(90, "A"), (50, "B")]
    ]
    model = {
        "pair": [
            {
                "style": "gaussian",
                "between": [["M", "M"], ["A", "A"], ["B", "B"]],
                "epsilon": 3.0,
                "sigma": 0.5,
                "r_cut": 1.5,
                "shift": True,
            }
        ],
        "swap": [
            {"between": [["A", "B"]], "epsilon": 12.0, "sigma": 0.9, "n": 2, "lambda": 1.0, "r_cut": 2.0, "shift": True}
        ],
        "bond": [{"style": "harmonic", "type": "b", "k": 10.0, "r0": 1.0}],
    }
    strain, dt, count, thermostat = 0.05, 0.01, 200, bath("bussi") | {"tau": 2.0}
    stages = [
        stage(20_000, dt, "form", thermostat=thermostat),
        stage(400_000, dt, thermostat=thermostat, stress_every=2),
    ]
    formed = vitrimd.run(model | {"system": {"density": 0.5, "stars": stars}, "stage": stages})
    found = formed.summary()["stages"][1]
    assert found["mean"]["bond_count"] > 130, "it is a network"
    # Opposite strains in turn, each from where the last has relaxed to.
    steps = [
        stage(
            1500,
            dt,
            f"step{k}",
            thermostat=thermostat,
            deform={"style": "step", "strain": strain * (-1) ** k, "sample_every": 1},
        )
        for k in range(count)
    ]
    stepped = vitrimd.run(model | {"system": {"file": str(formed.out / "checkpoint.h5")}, "stage": steps}, ranks=None)
    tables = [stepped.table("step_modulus.csv", f"step{k}") for k in range(count)]
    times, moduli, modulus = tables[0]["time"], np.array([table["G"] for table in tables]), formed.modulus()
    for index in np.searchsorted(times, [0, 0.05, 0.1, 0.2, 0.4, 0.8, 1.6, 3.2]):
        direct, direct_error = moduli[:, index].mean(), moduli[:, index].std(ddof=1) / np.sqrt(count)
        expected = np.interp(times[index], modulus["time"], modulus["G"])
        error = np.interp(times[index], *formed.table("modulus_error.csv").values())
        print(
            f"t = {times[index]:.2f}: step {direct:.3f} ± {direct_error:.3f}, correlator {expected:.3f} ± {error:.3f}"
        )
        assert abs(direct - expected) < 3.5 * np.hypot(direct_error, error)
        assert direct_error < 0.03 * modulus["G"][0]


def test_tension_shortens_a_bonds_life_and_drift_does_not_explain_it(vitrimd):
    _, rest, pull = vitrimd.run(CONFIGS / "slip-bond.toml").summary()["stages"]
    lives = {
        label: (found["bond_lifetime"][pair], found["bond_lifetime_error"][pair])
        for label, found, pair in [("at rest", rest, "A-B"), ("drifting", pull, "D-B"), ("under tension", pull, "A-B")]
    }
    print(", ".join(f"{label} {life:.2f} ± {error:.2f}" for label, (life, error) in lives.items()))
    for control in ("at rest", "drifting"):
        (tense, tense_error), (life, error) = lives["under tension"], lives[control]
        assert life - tense > 5 * np.hypot(error, tense_error), control

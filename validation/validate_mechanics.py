"""Mechanical tests at a length that gives figures. The liquid's references are from LAMMPS."""

import numpy as np
import pytest

from support.systems import bath, case, stage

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
    # Soft bonds and a gentle cut keep the step linear, and quick swaps let one run visit many networks.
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
                "r_cut": 2.0,
                "shift": True,
            }
        ],
        "swap": [
            {"between": [["A", "B"]], "epsilon": 12.0, "sigma": 0.7, "n": 4, "lambda": 1.0, "r_cut": 2.3, "shift": True}
        ],
        "bond": [{"style": "harmonic", "type": "b", "k": 30.0, "r0": 1.0}],
    }
    strain, dt, count, thermostat = 0.02, 0.005, 40, bath("bussi") | {"tau": 2.0}
    sampled = stage(2500 * count, dt, thermostat=thermostat, stress_every=1, trajectory_every=2500)
    stages = [stage(5000, dt, "form", thermostat=thermostat), sampled]
    formed = vitrimd.run(model | {"system": {"density": 0.5, "stars": stars}, "stage": stages})
    assert formed.summary()["stages"][1]["mean"]["bond_count"] > 130, "it is a network"

    def stepped(frame, sign):
        start = {"file": str(formed.out / "run/trajectory.h5"), "frame": frame}
        step = stage(
            350, dt, thermostat=thermostat, deform={"style": "step", "strain": sign * strain, "sample_every": 1}
        )
        return vitrimd.run(model | {"seed": frame, "system": start, "stage": [step]}, ranks=None).table(
            "step_modulus.csv"
        )

    # Opposite strains of one frame cancel the stress that it had before.
    pairs = [[stepped(frame, sign) for sign in (1, -1)] for frame in range(count)]
    times, moduli = pairs[0][0]["time"], np.array([(up["G"] + down["G"]) / 2 for up, down in pairs])
    modulus, errors = formed.modulus(), formed.table("modulus_error.csv")
    for index in np.searchsorted(times, [0, 0.02, 0.05, 0.1, 0.2, 0.4, 0.8, 1.6]):
        direct, direct_error = moduli[:, index].mean(), moduli[:, index].std(ddof=1) / np.sqrt(count)
        expected = np.interp(times[index], modulus["time"], modulus["G"])
        error = np.interp(times[index], errors["time"], errors["G_error"])
        print(
            f"t = {times[index]:.2f}: step {direct:.3f} ± {direct_error:.3f}, correlator {expected:.3f} ± {error:.3f}"
        )
        assert abs(direct - expected) < 3.5 * np.hypot(direct_error, error)
        assert direct_error < 0.03 * modulus["G"][0]

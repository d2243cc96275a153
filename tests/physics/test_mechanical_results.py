"""The figures of mechanical tests, where theory or thermo.csv gives them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from support.engine import error_message
from support.systems import SMOOTH, System, bath, make_box, scatter, stage

SPRING = 50.0


def lattice():
    """A triangular net of springs at rest, without heat: G = √3·k/4, and at constant area E = 4G."""
    cells = np.array(list(np.ndindex(6, 6)))
    box = np.array([[6, 0, 0], [3, 3 * np.sqrt(3), 0], [0, 0, 1]])
    steps = [(1, 0), (0, 1), (1, -1)]
    bonds = [("b", row, (cell + step) % 6 @ [6, 1]) for row, cell in enumerate(cells) for step in steps]
    net = System(box, ["A"] * 36, (cells / 6 - 0.45) @ box[:2], dimensions=2, bonds=bonds)
    return {"system": net, "bond": [{"style": "harmonic", "type": "b", "k": SPRING, "r0": 1.0}]}


SHEAR_MODULUS = np.sqrt(3) * SPRING / 4


def test_a_net_of_springs_has_its_modulus_in_oscillation(vitrimd):
    deform = {"style": "oscillate", "amplitude": 0.001, "period": 0.777}
    found = vitrimd.run(lattice() | {"stage": [stage(5000, deform=deform)]}, ranks=2).summary()["stages"][0]
    # The cubic term of the stress is amplitude² of the linear one.
    assert found["storage_modulus"] == pytest.approx(SHEAR_MODULUS, rel=1e-4)
    assert abs(found["loss_modulus"]) < 1e-4 * SHEAR_MODULUS
    assert found["omega"] == pytest.approx(2 * np.pi / 0.777)


def test_and_after_a_step(vitrimd):
    run = vitrimd.run(lattice() | {"stage": [stage(1000, deform={"style": "step", "strain": -0.001})]})
    table = run.table("step_modulus.csv")
    assert_allclose(table["G"], SHEAR_MODULUS, rtol=1e-4)
    assert_allclose(table["time"][:17], [*np.arange(16) * 0.001, 0.02])
    assert table["time"][-1] == pytest.approx(0.98)


def test_and_in_tension(vitrimd):
    run = vitrimd.run(lattice() | {"stage": [stage(1100, deform={"style": "tension", "rate": 0.1}, thermo_every=10)]})
    strain, stress = run.thermo()["strain"][:100], run.thermo()["stress"][:100]
    assert stress[1] / strain[1] == pytest.approx(4 * SHEAR_MODULUS, rel=2e-3)
    assert_allclose(run.table("stress_strain.csv")["stress"], run.thermo()["stress"], rtol=1e-12)
    line = np.polyfit(strain.reshape(10, 10).mean(axis=1), stress.reshape(10, 10).mean(axis=1), 1)
    assert run.summary()["stages"][0]["youngs_modulus"] == pytest.approx(line[0], rel=1e-9)


def test_a_gas_with_drag_is_a_maxwell_fluid(vitrimd):
    # Its kinetic stress has the modulus N·kT/V, and relaxes in the time m/(2·gamma).
    gas = scatter(np.random.default_rng(1), make_box([10] * 3), 2000, "A", gap=0)
    modulus, time, drag = 2.0, 0.5, bath("langevin")
    stages = [
        stage(10_000, 0.01, "shear", thermostat=drag, deform={"style": "shear", "rate": 0.2}),
        stage(
            10_000, 0.01, "swing", thermostat=drag, deform={"style": "oscillate", "amplitude": 0.15, "period": np.pi}
        ),
    ]
    steady, swung = vitrimd.run({"system": gas, "stage": stages}).summary()["stages"]
    for found, name, expected in [
        (steady, "shear_viscosity", modulus * time),
        (swung, "storage_modulus", modulus / 2),
        (swung, "loss_modulus", modulus / 2),
    ]:
        assert found[f"{name}_error"] < 0.1 * expected
        assert found[name] == pytest.approx(expected, abs=4.5 * found[f"{name}_error"]), name


def test_creep_is_measured_along_the_loaded_axis(vitrimd):
    liquid = scatter(np.random.default_rng(1), make_box([8] * 3), 200, "AB", gap=1.0)
    keys = {"thermostat": bath("bussi"), "barostat": {"pressure": [0.62, 0.56, 0.62], "tau": 5.0}, "thermo_every": 10}
    run = vitrimd.run({"system": liquid, "pair": SMOOTH["pair"], "stage": [stage(10_000, 0.002, **keys)]})
    thermo = run.thermo()
    assert_allclose(thermo["strain"], np.log(thermo["ly"] / 8), atol=1e-10)
    assert_allclose(thermo["stress"], (thermo["pxx"] + thermo["pzz"]) / 2 - thermo["pyy"], atol=1e-12)
    assert thermo["strain"][-1] > 0.1


def test_a_test_that_is_too_short_gives_no_number(vitrimd):
    tests = {
        "shear_viscosity": {"style": "shear", "rate": 0.01},
        "storage_modulus": {"style": "oscillate", "amplitude": 0.01, "period": 0.1},
        "youngs_modulus": {"style": "tension", "rate": 0.1},
    }
    run = vitrimd.run(lattice() | {"stage": [stage(150, name=name, deform=test) for name, test in tests.items()]})
    for found in run.summary()["stages"]:
        assert found[found["name"]] is None
        assert any(found["name"].replace("_", " ") in warning for warning in found["warnings"])


def test_a_ramp_that_has_begun_cannot_be_lengthened(vitrimd):
    config = vitrimd.write(lattice() | {"stage": [stage(100, thermostat=bath("langevin", 0.1) | {"final_kT": 0.0})]})
    out = vitrimd.run(config, "--max-steps", 50).out
    assert "steps" in error_message(
        vitrimd.run(config, "--resume", "--set", "stage.run.steps=200", out=out, status=2).log
    )


def test_the_curve_has_means_of_the_samples_and_survives_a_resume(vitrimd):
    deform = {"style": "shear", "rate": 0.01, "sample_every": 2}
    config = vitrimd.write(lattice() | {"stage": [stage(1000, deform=deform, thermo_every=20)]})
    out = vitrimd.run(config, "--max-steps", 333, ranks=2).out
    curve = vitrimd.run(config, "--resume", out=out).table("stress_strain.csv")
    assert_allclose(curve["time"], 0.009 + 0.02 * np.arange(50))
    assert_allclose(curve["stress"], SHEAR_MODULUS * 0.01 * curve["time"], rtol=1e-3)

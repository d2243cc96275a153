"""G(t) from the running correlator against the direct correlation of the pressure tensor in thermo.csv."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import correlate

from support.systems import bath, case, stage

SAMPLES, EVERY, DT = 8000, 2, 0.0005


def autocorrelation(series):
    """The mean over all origins, at each lag."""
    return correlate(series, series)[len(series) - 1 :] / np.arange(len(series), 0, -1)


def direct_modulus(thermo, dimensions):
    planes = ["xy", "xz", "yz"] if dimensions == 3 else ["xy"]
    scale = thermo["volume"][0] / thermo["kT"].mean()
    shear = scale * np.mean([autocorrelation(thermo[f"p{a}{b}"]) for a, b in planes], axis=0)
    normal = scale * sum(autocorrelation(thermo[f"p{a}{a}"] - thermo[f"p{b}{b}"]) for a, b in planes)
    return {"G_shear": shear, "G": 3 / 5 * shear + normal / 30 if dimensions == 3 else shear / 2 + normal / 8}


@pytest.fixture(scope="module", params=[("crowded", 3), ("flat", 2)], ids=["3D", "2D"])
def moduli(request, module_vitrimd):
    name, dimensions = request.param
    # The bath heats slowly, so that the measured kT is neither the first nor the bath's.
    thermostat = bath("bussi", kT=1.5) | {"tau": 4.0}
    stages = [stage(SAMPLES * EVERY, DT, thermostat=thermostat, thermo_every=EVERY, stress_every=EVERY)]
    run = module_vitrimd.run(case(name) | {"stage": stages}, ranks=2)
    return run.modulus(), direct_modulus(run.thermo(), dimensions)


def test_the_first_16_lags_are_exact(moduli):
    found, direct = moduli
    assert list(found) == ["time", "G", "G_shear"]
    assert_allclose(found["time"][:16], np.arange(16) * EVERY * DT)
    for column in direct:
        assert_allclose(found[column][:16], direct[column][:16], rtol=1e-7, err_msg=column)


def test_longer_lags_are_local_averages(moduli):
    found, direct = moduli
    lags = np.round(found["time"] / (EVERY * DT)).astype(int)
    for column, exact in direct.items():
        # Blocks smear a lag by up to an eighth of itself, and lose a few origins at the run's end.
        slack = 0.01 * exact[0]
        for lag, value in zip(lags[lags < SAMPLES / 8], found[column], strict=False):
            window = exact[lag - lag // 8 : lag + lag // 8 + 1]
            assert window.min() - slack < value < window.max() + slack, f"{column} at lag {lag}"


def test_few_rows_span_the_run(moduli):
    time = moduli[0]["time"]
    assert np.all(np.diff(time) > 0)
    assert len(time) < 16 * np.log2(SAMPLES)
    assert 1 / 8 < time[-1] / (SAMPLES * EVERY * DT) <= 1

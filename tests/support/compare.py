"""Assertions that several topics need."""

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

from .systems import nearest_image


def assert_same_forces(found, expected, share=1e-7):
    """Each pair's terms are rounded to about 1e-9, which leaves sums well within 1e-7 of the largest."""
    terms = list(expected["energy"])
    for label, got, wanted in [
        (f"energies {terms}", [found["energy"][term] for term in terms], list(expected["energy"].values())),
        ("virial", found["virial"], expected["virial"]),
        ("forces", found["forces"], expected["forces"]),
    ]:
        assert_allclose(got, wanted, rtol=0, atol=share * np.abs(wanted).max(), err_msg=label)


def assert_same_places(found, expected, box, distance=1e-10):
    """Up to whole box vectors. The default allows for the grid of about 1e-12 that positions lie on."""
    assert_allclose(nearest_image(found - expected, np.array(box)), 0, atol=distance)


def assert_same_bits(found, expected, label=""):
    """For two dicts of arrays."""
    assert found.keys() == expected.keys()
    for key in expected:
        assert_array_equal(found[key], expected[key], err_msg=f"{label} {key}", strict=True)


def assert_same_results(found, expected):
    """For two runs whose every stage wrote every kind of file."""
    stages = expected.summary()["stages"]
    for name in (stage["name"] for stage in stages):
        assert_same_bits(found.frames(name), expected.frames(name), name)
        tables = {path.name for run in (found, expected) for path in (run.out / name).glob("*.csv")}
        for file in sorted(tables | {"thermo.csv", "modulus.csv", "snapshot.json"}):
            identical = (found.out / name / file).read_bytes() == (expected.out / name / file).read_bytes()
            assert identical, f"{name}/{file} differs"
    assert_same_bits(found.final(), expected.final(), "checkpoint")
    assert found.summary()["stages"] == stages


def assert_mean(series, expected, precision, label):
    """The mean of a correlated series, within five standard errors of 40 block means: a false alarm in 1e5.

    The standard error must itself be below `precision`, or a wild series would pass.
    """
    blocks = [block.mean() for block in np.array_split(series, 40)]
    mean, error = np.mean(blocks), np.std(blocks, ddof=1) / np.sqrt(len(blocks))
    report = f"{label}: {mean:.4f} +- {error:.4f}, expected {expected:.4f}"
    assert error < precision, report
    assert abs(mean - expected) < 5 * error, report

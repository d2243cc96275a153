"""The page, for folders whose contents are known from theory."""

import json
import shutil

import numpy as np
import pytest
from numpy.testing import assert_allclose

from support.engine import error_message
from support.report import (
    KT,
    Page,
    lifetime,
    maxwell_network,
    mechanical_tests,
    patchy_ring,
    report,
    write_summary,
    write_table,
)

# A plot is 1350 units high and its points are rounded to them; so are the ticks that they are read by.
PIXEL = 2 / 1350


@pytest.fixture(scope="module")
def single(module_vitrimd):
    folder = maxwell_network(module_vitrimd.folder / "run", viscosity=None, warnings=["G(t) has not decayed."])
    return report(module_vitrimd, folder)


def test_the_order_of_the_page(single):
    sections = [section.attributes["id"] for section in single.root.all("section")]
    assert sections == ["headline", "energies", "rheology", "bonds", "network", "structure", "config"]
    assert {"modulus", "dynamic-moduli", "bond-correlation", "swap-rate", "defects", "displacement"} < set(
        single.plots()
    )


def test_the_headline_has_numbers_gaps_and_warnings(single):
    assert single.findings() == [{"Bond lifetime A-B": "100.0 ± 5.0", "Viscosity": "\N{EN DASH}"}]
    assert "G(t) has not decayed." in single.root.all("ul", id="warnings")[0].text()


def test_curves_lie_where_their_axes_say(single):
    ((time, correlation),) = single.shapes("bond-correlation")
    assert_allclose(correlation, np.exp(-time / 100), atol=4 * PIXEL)
    (omega, storage), (_, loss) = single.shapes("dynamic-moduli")
    assert_allclose(np.log10(storage), np.log10(0.1 / (1 + (100 * omega) ** -2)), atol=12 * PIXEL)
    assert_allclose(np.log10(storage / loss), np.log10(100 * omega), atol=12 * PIXEL)
    ((_, rate),) = single.shapes("swap-rate")
    assert_allclose(rate, 400 / 100, rtol=2 * PIXEL)


def test_noise_on_a_log_axis_is_shown_as_such(single):
    figure = single.figure("modulus")
    assert "negative values" in figure.text()
    assert figure.all("g", class_="marks")[0].all("circle")


def test_seeds_are_averaged_and_give_the_plateau_its_error(vitrimd):
    folders = [maxwell_network(vitrimd.folder / f"seed{seed}", seed, plateau=seed**2) for seed in (1, 2, 4)]
    for folder, height in zip(folders, (1, 2, 6), strict=True):
        write_table(folder / "run/thermo.csv", {"time": [0, 1, 2], "pressure": [0, height, height]})
    page = report(vitrimd, *folders, folders[0])
    # The mean of 1, 4 and 16 is 7, and its error is sqrt(126/6).
    assert page.findings()[0]["Plateau modulus"] == "7.0 ± 4.6"
    assert "counted once" in page.root.text()
    assert_allclose(page.shapes("pressure")[0][1], [0, 3, 3], atol=6 * PIXEL)
    error = np.sqrt(14 / 6)
    assert_allclose(page.shapes("pressure", "band")[0][1][2:4], [3 + error, 3 - error], atol=6 * PIXEL)


@pytest.mark.parametrize(("in_stage", "key"), [(False, "swap.lambda"), (True, "stage.run.swap.lambda")])
def test_a_sweep_with_seeds_gives_the_arrhenius_slope(vitrimd, in_stage, key):
    folders = []
    for lambda_ in (1.1, 1.0, 1.05):
        for seed, factor in [(1, 0.9), (2, 1.1)]:
            found = {"A-B": factor * lifetime(lambda_)}
            folder = vitrimd.folder / f"{lambda_}-{seed}"
            folders.append(maxwell_network(folder, seed, lambda_, in_stage, rows=20, bond_lifetime=found))
    page = report(vitrimd, *folders)
    labels = [f"{key} = {value}" for value in (1, 1.05, 1.1)]
    assert page.legend("modulus") == labels
    assert [(row["Variant"], row["Seeds"]) for row in page.findings()] == [(label, "2") for label in labels]
    assert {"sweep-lifetime", "sweep-viscosity", "arrhenius-viscosity"} < set(page.plots())
    # Each logarithm has the error 0.1.
    error = 0.1 / np.sqrt(3) / np.std(1 - 1 / np.array([1, 1.05, 1.1]))
    assert page.legend("arrhenius-lifetime") == ["A-B", f"A-B, slope {1 / KT:.1f} ± {error:.1f}"]


def test_a_seed_without_a_number_is_not_passed_over(vitrimd):
    found = {1: 2.0, 2: None, 3: 4.0}
    folders = [maxwell_network(vitrimd.folder / str(seed), seed, rows=20, viscosity=found[seed]) for seed in found]
    assert report(vitrimd, *folders).findings()[0]["Viscosity"] == "3.0 ± 1.0 (2 of 3 seeds)"


def test_mechanical_tests(vitrimd):
    page = report(vitrimd, mechanical_tests(vitrimd.folder / "run"))
    expected = ["shear", "tension", "oscillation", "lissajous", "step-strain", "volume", "creep", "ramp", "ramp"]
    assert page.plots()[-9:] == expected
    assert page.findings()[0]["Storage modulus G\N{PRIME}"] == "3.00 ± 0.25"
    assert len(page.shapes("step-strain")) == 2
    # The loop's area is pi G'' strain^2. A polygon of 40 corners falls 0.4% short, and the noise is 0.1%.
    ((strain, stress),) = page.shapes("lissajous")
    assert np.trapezoid(stress, strain) == pytest.approx(np.pi * 4 * 0.1**2, rel=0.01)
    (_, stress), _ = page.shapes("oscillation")
    assert stress.max() == pytest.approx(0.5, abs=5 * 0.02)


def test_disks_are_drawn_with_their_patches_and_bonds(vitrimd):
    (scene,) = report(vitrimd, patchy_ring(vitrimd.folder / "run")).figure("snapshot").all("g", class_="scene")
    radii = np.array([int(circle.attributes["r"]) for circle in scene.all("circle")])
    diameter = 2 * radii[0]
    assert_allclose(2 * radii / diameter, [1] * 12 + [0.2] * 24, atol=4 / diameter)
    bonds = [line.attributes["points"].replace(",", " ").split() for line in scene.all("polyline", stroke="#000000")]
    lengths = sorted(abs(int(bond[0]) - int(bond[2])) / diameter for bond in bonds)
    # The bond through the face is a half at each end.
    assert_allclose(lengths, [0.1] * 2 + [0.2] * 11, atol=4 / diameter)


def test_names_stay_text(vitrimd):
    types, stage = ["<script>alert(1)</script>", "a,\"b\"&'c'", "^{x}"], '<img src=x> & "more"'
    folder = maxwell_network(vitrimd.folder / "<b>&amp;", types=types, stages=[stage, "next"], warnings=[types[0]])
    other = maxwell_network(vitrimd.folder / "<i>", types=types, stages=[stage, "next"], lambda_=1.1)
    for page in (report(vitrimd, folder), report(vitrimd, folder, other)):
        assert not [tag for tag in ("script", "img", "i") if page.root.all(tag)]
        assert "<b>&amp;" in page.root.text()
        assert stage in [cell.text() for cell in page.root.all("td")]
        assert set(types) < {text.text() for text in page.root.all("text")}


@pytest.mark.parametrize("damage", ["cut", "emptied", "nan", "huge", "binary", "no summary", "odd summary"])
def test_damaged_folders_still_give_a_page(vitrimd, damage):
    folder = maxwell_network(vitrimd.folder / "run", rows=20)
    for path in folder.glob("*/*.csv"):
        header, *rows = path.read_bytes().splitlines(keepends=True)
        width = header.count(b",") + 1
        contents = {
            "cut": header + b"".join(rows) + b"1e9," * (width - 1) + b"7",
            "emptied": b"",
            "nan": header + b",".join([b"nan"] * width) + b"\n" + b",".join([b"1"] + [b"inf"] * (width - 1)) + b"\n",
            "huge": header + b"".join(b",".join([cell] * width) + b"\n" for cell in (b"-1e99", b"1e-320", b"1e308")),
            "binary": header + bytes(range(256)) * 9,
        }
        path.write_bytes(contents.get(damage, path.read_bytes()))
    (folder / "run/snapshot.json").write_text('{"step": 1, "points": [[')
    summary = folder / "summary.json"
    if damage == "no summary":
        summary.write_text(summary.read_text()[:50])
    if damage == "odd summary":
        summary.write_text(json.dumps({"config": [], "stages": [{"name": "run", "mean": 1, "viscosity": "x"}, 7]}))
    page = report(vitrimd, folder)
    assert ("modulus" in page.plots()) == (damage in ("cut", "no summary", "odd summary"))
    if damage == "cut":
        assert page.shapes("pressure")[0][0].max() == pytest.approx(1e4, rel=PIXEL)


def test_a_long_file_is_drawn_from_end_to_end(vitrimd):
    folder = write_summary(vitrimd.folder / "run", [{"name": "run", "steps": 0, "dt": 1}], [{}])
    (folder / "run").mkdir()
    with (folder / "run/thermo.csv").open("w") as file:
        file.write("time,pressure,padding\n")
        file.writelines(f"{time},{time / 100},{'0' * 1000}\n" for time in range(90_000))
    page = report(vitrimd, folder)
    shutil.rmtree(folder)
    ((time, pressure),) = page.shapes("pressure")
    assert "stretches" in page.figure("pressure").text()
    assert 75 <= len(time) <= 150
    assert_allclose(pressure, time / 100, atol=1000 * PIXEL)
    assert_allclose(time[[0, -1]], [0, 90_000], atol=90_000 / 75)


@pytest.mark.parametrize("many", ["stages", "runs", "types"])
def test_the_page_stays_small(vitrimd, many):
    names = [f"{index:03}{'&' * 90}" for index in range(200)]
    first = maxwell_network(vitrimd.folder / "0", types=names[: 100 if many == "types" else 5], rows=400)
    summary, folders = json.loads((first / "summary.json").read_text()), [first]
    (plan,), (found,) = summary["config"].pop("stage"), summary["stages"]
    if many == "stages":
        for name in names:
            (first / name).symlink_to("run")
        stages = [plan | {"name": name} for name in names]
        write_summary(first, stages, [found | {"name": name} for name in names], **summary["config"])
    for index in range(1, 100 if many == "runs" else 1):
        config = summary["config"] | {"swap": [summary["config"]["swap"][0] | {"lambda": 1 + index / 100}]}
        folders.append(write_summary(vitrimd.folder / str(index), [plan], [found], **config))
        (folders[-1] / "run").symlink_to(first / "run")
    vitrimd.launch("report", *folders, "--out", "page.html", ranks=None)
    html = (vitrimd.folder / "page.html").read_bytes()
    assert len(html) < 5e6
    assert b'data-plot="pair-correlation"' in html
    assert b"Left out to keep" not in html


def test_where_the_page_goes(vitrimd):
    first, second = (maxwell_network(vitrimd.folder / str(seed), seed, rows=20) for seed in (1, 2))
    assert vitrimd.launch("report", first, ranks=2).stderr.strip().endswith(str(first / "report.html"))
    vitrimd.launch("report", first, second, ranks=None)
    assert Page((vitrimd.folder / "report.html").read_text()).root.all("h1")[0].text() == "2 seeds"
    assert not (second / "report.html").exists()


def test_mistakes_are_named(vitrimd):
    folder = maxwell_network(vitrimd.folder / "run", rows=20)
    for words, message in [
        (["absent"], "absent: cannot read"),
        ([folder, "run/run"], "run/run: this folder holds no run"),
        ([folder, "--out", "run"], "this is a folder"),
        ([folder, "--out", "run/summary.json"], "would overwrite"),
    ]:
        assert message in error_message(vitrimd.launch("report", *words, ranks=None, status=2).stderr)

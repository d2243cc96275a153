"""`vitrimd bench`, its table, and the page that is drawn from that."""

import csv

import numpy as np
import pytest
from numpy.testing import assert_allclose

from support.engine import error_message
from support.report import Page

QUICK = ["--steps", 40, "--repeats", 2, "--threads", 1, "--set", "stage.form.steps=200"]
SHARES = ["forces", "integration", "lists", "communication", "waiting", "other"]


def bench(vitrimd, *words, **keys):
    return vitrimd.launch("bench", *words, *QUICK, "--device", vitrimd.device, **keys)


def rows_of(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def table(module_vitrimd):
    assert bench(module_vitrimd, "--beads", 1000).stdout.count("particle-steps a second") == 3
    bench(module_vitrimd, "stars", "--beads", 1000, "2e4", ranks=2)
    return module_vitrimd.folder / "bench.csv"


def test_each_measurement_adds_a_row(table):
    rows = rows_of(table)
    assert [(row["workload"], row["beads"], row["ranks"]) for row in rows] == [
        ("dumbbells", "1000", "1"),
        ("stars", "1000", "1"),
        ("melt", "1000", "1"),
        ("stars", "1000", "2"),
        ("stars", "20000", "2"),
    ]
    for row in rows:
        assert 0 < float(row["slowest"]) <= float(row["particle_steps_per_second"]) <= float(row["fastest"])
        # Each has four digits.
        assert sum(float(row[name]) for name in SHARES) == pytest.approx(1, abs=1e-3)
        assert (float(row["messages"]) > 0) == (float(row["reductions"]) > 0) == (row["ranks"] == "2")


def test_messages_go_to_neighbours_alone_and_carry_only_the_ghosts_in_use(vitrimd):
    bench(vitrimd, "dumbbells", "--beads", 32_000, ranks=8)
    (row,) = rows_of(vitrimd.folder / "bench.csv")
    # Of 7 peers, those across the 3 faces get a message in each step. Renewing the lists takes a few more.
    assert 3 <= float(row["messages"]) < 14
    # One rides on each step, and the thermostat has one in every 20.
    assert 1 < float(row["reductions"]) < 1.5
    if vitrimd.device == "cpu":
        # Ghosts lie two cutoffs and a wide skin deep, and those in use little more than one cutoff.
        assert float(row["bytes"]) < 0.5 * 32 * float(row["ghosts"])


def test_on_the_gpu(vitrimd):
    bench(vitrimd.on_gpu(), "dumbbells", "--beads", 300)
    (row,) = rows_of(vitrimd.folder / "bench.csv")
    assert row["beads"] == "300"
    assert "AVX" not in row["device"]


def amdahl(ranks):
    return 1 / (0.1 + 0.9 / ranks)


def known_table(table, path, encoding="utf-8", **dialect):
    """Amdahl's law at a fixed size, and an efficiency of ranks^-0.1 at a fixed load."""
    model, rows = rows_of(table)[0] | {"settings": "<b>x</b>"}, []
    for ranks in (1, 2, 4, 8):
        for name, beads, gain in [("stars", 8000, amdahl(ranks)), ("melt", 1000 * ranks + ranks // 2, ranks**0.9)]:
            speeds = dict.fromkeys(["particle_steps_per_second", "slowest", "fastest"], 3e7 * gain)
            rows.append(model | speeds | {"workload": name, "beads": beads, "ranks": ranks})
    with path.open("w", encoding=encoding, newline="") as file:
        writer = csv.DictWriter(file, [*rows[0]], **dialect)
        writer.writeheader()
        writer.writerows([*rows, model | {"settings": ""}])
    return path


def page_of(vitrimd, table):
    vitrimd.launch("report", table, ranks=None)
    return Page(table.with_suffix(".html").read_text())


def test_the_page_shows_speed_up_and_efficiency(vitrimd, table):
    page, ranks = page_of(vitrimd, known_table(table, vitrimd.folder / "known.csv")), np.array([1, 2, 4, 8])
    for name, expected in [
        ("speed-up", amdahl(ranks)),
        ("efficiency", amdahl(ranks) / ranks),
        ("weak-efficiency", ranks**-0.1),
    ]:
        markers = np.array([[x.mean(), y.mean()] for x, y in page.shapes(name) if len(x) > 2])
        # A marker's corners are rounded to 1 of 1350 units.
        assert_allclose(markers, np.transpose([ranks, expected]), rtol=0.01, err_msg=name)
    assert "<b>x</b>" in page.figure("speed-up").text()


@pytest.mark.parametrize("saved", [{"encoding": "utf-8-sig"}, {"encoding": "utf-16"}, {"delimiter": ";"}])
def test_a_table_that_a_spreadsheet_saved_gives_the_same_page(vitrimd, table, saved):
    plain = known_table(table, vitrimd.folder / "plain.csv", lineterminator="\n")
    other = known_table(table, vitrimd.folder / "other.csv", **saved)
    assert page_of(vitrimd, other).root.text() == page_of(vitrimd, plain).root.text()


def test_a_row_is_added_to_a_table_without_a_last_line_end(vitrimd, table):
    (vitrimd.folder / "bench.csv").write_text(table.read_text().rstrip(), encoding="utf-8-sig")
    bench(vitrimd, "dumbbells", "--beads", 100)
    *earlier, last = rows_of(vitrimd.folder / "bench.csv")
    assert (earlier, last["beads"]) == (rows_of(table), "100")


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        (["star"], "stars"),
        (["--beads", "0"], "above 0"),
        (["--beads", "1e13"], "limit"),
        (["--beads", "1e11"], "memory"),
        (["dumbbells", "--beads", "1"], "with --beads"),
        (["--beads", "131,072"], "no commas"),
        (["--set", "system.replicate=[2, 1, 1]"], "set by --beads"),
        (["--set", "swap.rcut=1"], "r_cut"),
        (["--csv", "thermo.csv"], "another name"),
        (["--csv", "missing/bench.csv"], "cannot write"),
    ],
)
def test_a_bad_request_is_refused(vitrimd, words, complaint):
    (vitrimd.folder / "thermo.csv").write_text("step,kT\n")
    assert complaint in error_message(bench(vitrimd, *words, ranks=2, status=2).stderr)
    assert (vitrimd.folder / "thermo.csv").read_text() == "step,kT\n"


def test_a_damaged_table_is_refused_at_its_line(vitrimd, table):
    (vitrimd.folder / "cut.csv").write_text(table.read_text()[:-60])
    assert "cut.csv: line 6" in error_message(vitrimd.launch("report", "cut.csv", status=2).stderr)


def test_a_table_and_a_run_are_not_mixed(vitrimd, table):
    assert "each on its own" in error_message(vitrimd.launch("report", table, ".", status=2).stderr)

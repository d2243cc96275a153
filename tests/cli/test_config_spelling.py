"""A config gives the same bits however it was saved or spelt, and a decimal comma is named."""

import codecs
import re

import pytest

from support.compare import assert_same_results
from support.engine import error_message

CLEAN = """\
# Ends bind with ε = 4
[system]
beads = { A = 20, B = 20 }
box = [6.0, 6.5, 7.0]

[[swap]]
between = [["A", "B"]]
epsilon = 4.0
sigma = 1.0
n = 10
lambda = 1.0
r_cut = 2.0

[[stage]]
name = "run"
steps = 20
dt = 0.001
thermostat = { style = "nose-hoover", kT = 1.0, tau = 0.5 }
trajectory_every = 10
trajectory = { fields = ["position", "image"], precision = "single", compression = 1 }
stress_every = 5
"""
WINDOWS = CLEAN.replace("\n", "\r\n")
SAVED = {
    "byte-order mark": codecs.BOM_UTF8 + CLEAN.encode(),
    "CRLF": WINDOWS.encode(),
    "UTF-16": codecs.BOM_UTF16_LE + WINDOWS.encode("utf-16-le"),
    "UTF-16, big-endian": codecs.BOM_UTF16_BE + WINDOWS.encode("utf-16-be"),
    "UTF-16 without a mark": WINDOWS.encode("utf-16-le"),
    "a code page": WINDOWS.encode("cp1253"),
    "1 for 1.0": CLEAN.replace(".0\n", "\n").replace(".0,", ",").replace(".0]", "]").encode(),
    "20.0 for 20": CLEAN.replace("= 20", "= 20.0").replace("= 10", "= 1e1").encode(),
    "capitals": CLEAN.replace("nose-hoover", "Nose-Hoover").replace("single", "Single").encode(),
    "no-break spaces": CLEAN.replace(" ", "\u00a0").encode(),
    "other spaces": CLEAN.replace(" = ", "\u2009=\u202f").replace("\n", "\u3000\n").encode(),
    "zero-width characters": CLEAN.replace(" =", "\u200b =").replace("\n[", "\n\ufeff[").encode(),
    "curly quotes": re.sub('"(.*?)"', r"“\1”", CLEAN).encode(),
    "German and single quotes": re.sub('"(.*?)"', "\u2018\\1\u2019", CLEAN.replace('"run"', "„run“")).encode(),
    "a minus sign": CLEAN.replace("0.001", "1e\u22123").replace("0.5", "5e\u20131").encode(),
    "tight commas": CLEAN.replace("[6.0, 6.5, 7.0]", "[6,6.5,7]").encode(),
}
COMMAS = {
    "a value": ("dt = 0.001", "dt = 0,001"),
    "in quotes": ("dt = 0.001", 'dt = "0,001"'),
    "in an inline table": ("kT = 1.0", "kT = 1,5"),
    "last in an inline table": ("tau = 0.5", "tau = 0,5"),
    "in an inline table with a list": ("compression = 1", "compression = 1,0"),
    "all through a list": ("[6.0, 6.5, 7.0]", "[6,0, 6,5, 7,0]"),
    "a list that would be a valid box": ("[6.0, 6.5, 7.0]", "[6,5, 7]"),
    "a list without spaces": ("[6.0, 6.5, 7.0]", "[6,0,6,5,7,0]"),
    "a list with semicolons": ("[6.0, 6.5, 7.0]", "[6,0; 6,5; 7,0]"),
    "before a zero in a list": ("[6.0, 6.5, 7.0]", "[6,05, 6, 7]"),
}


def run_bytes(vitrimd, contents, *flags, status=0):
    path = vitrimd.folder / "c.toml"
    path.write_bytes(contents)
    return vitrimd.run(path, *flags, ranks=None, status=status)


@pytest.fixture(scope="module")
def clean(module_vitrimd):
    return run_bytes(module_vitrimd, CLEAN.encode())


@pytest.mark.parametrize("way", SAVED)
def test_the_same_bits(vitrimd, clean, way):
    assert SAVED[way] != CLEAN.encode()
    run = run_bytes(vitrimd, SAVED[way])
    assert_same_results(run, clean)
    assert run.summary()["config"] == clean.summary()["config"]


@pytest.mark.parametrize("where", COMMAS)
def test_a_decimal_comma_is_named_with_its_line(vitrimd, where):
    old, new = COMMAS[where]
    message = error_message(run_bytes(vitrimd, WINDOWS.replace(old, new).encode("utf-16"), status=2).log)
    line = CLEAN.partition(old)[0].count("\n") + 1
    assert "decimal comma" in message.partition(f"c.toml:{line}: ")[2]


def test_a_decimal_comma_on_the_command_line(vitrimd):
    assert "decimal comma" in error_message(run_bytes(vitrimd, CLEAN.encode(), "--set", "stage.dt=0,002", status=2).log)


def test_an_unclosed_list_is_not_blamed_on_its_commas(vitrimd):
    text = CLEAN.replace("[6.0, 6.5, 7.0]", "[6,6,7}")
    assert "decimal comma" not in error_message(run_bytes(vitrimd, text.encode(), status=2).log)


def test_a_windows_path(vitrimd):
    text = CLEAN.replace("beads = { A = 20, B = 20 }", r'file = "..\starts\melt.gsd"')
    assert "Write paths with /" in error_message(run_bytes(vitrimd, text.encode(), status=2).log)


def test_a_name_in_a_code_page_is_not_taken_for_a_path(vitrimd):
    text = CLEAN.replace('"run"', '"表示"')
    assert "Save the file as UTF-8" in error_message(run_bytes(vitrimd, text.encode("cp932"), status=2).log)


def test_pasted_characters_on_the_command_line(vitrimd, clean):
    changes = ["stage.dt\u200b=\u00a01e\u22123", "stage.name=“run”", "system.box=[6,\u00a06.5,\u00a07]"]
    text = CLEAN.replace("0.001", "0.002").replace('"run"', '"walk"').replace("7.0]", "8.0]")
    run = run_bytes(vitrimd, text.encode(), *(word for change in changes for word in ("--set", change)))
    assert run.summary()["config"] == clean.summary()["config"]


@pytest.mark.parametrize("quotes", ['"', "'", '"""', "'''"])
def test_text_between_quotes_stays_as_it_is(vitrimd, quotes):
    name = "a\u00a0“b”\u2212#\u2019"
    text = CLEAN.replace("A = 20", f"A = 20, '{name}' = 2").replace('"A"', quotes + name + quotes)
    run = run_bytes(vitrimd, text.replace("epsilon ", "# it's\nepsilon\u00a0").encode())
    assert run.summary()["config"]["swap"][0]["between"] == [[name, "B"]]


@pytest.mark.parametrize(
    ("old", "new", "cure"),
    [
        ("steps = 20", "steps = 20\u202f000", "without spaces"),
        ("nose-hoover", "nose\u2011hoover", "U+2011"),
        ('"B"', '"B\u200b"', "U+200B"),
        ('"run"', '"run”', "straight quotes"),
    ],
)
def test_a_pasted_character_that_cannot_be_mended_is_named(vitrimd, old, new, cure):
    message = error_message(run_bytes(vitrimd, CLEAN.replace(old, new).encode(), status=2).log)
    line = CLEAN.partition(old)[0].count("\n") + 1
    assert cure in message.partition(f"c.toml:{line}: ")[2]

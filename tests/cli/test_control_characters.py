"""No name can command the terminal, or pass for a line of the program's."""

import unicodedata

import pytest

from support.engine import error_message
from support.systems import stage

NAME = "é\x1b[2J\x07\r\x9b\u202e\nerror: B"
SHOWN = r"é\u{1b}[2J\u{7}\r\u{9b}\u{202e}\nerror: B"
CONFIG = {"system": {"beads": {"A": 4}, "density": 0.01}, "stage": [stage(1)]}


def said(vitrimd, *words, status=0):
    done = vitrimd.launch(*words, ranks=None, status=status)
    text = done.stdout + done.stderr
    assert {letter for letter in text if unicodedata.category(letter) in ("Cc", "Cf")} == {"\n"}
    return text


def test_a_type_from_a_config_and_from_a_file(vitrimd):
    config = vitrimd.write(CONFIG)
    config.write_text(config.read_text().replace("A =", r'"é\u001b[2J\u0007\r\u009b\u202e\nerror: B" ='))
    assert SHOWN in said(vitrimd, "run", config, "--out", "out")
    assert SHOWN.partition(r"\n")[0] in said(vitrimd, "check", config)
    said(vitrimd, "convert", "out/checkpoint.h5", "start.gsd")
    assert SHOWN in said(vitrimd, "run", vitrimd.write(CONFIG | {"system": {"file": "start.gsd"}}), "--out", "again")


def test_a_folder(vitrimd):
    assert f"The report is {SHOWN}/report.html" in said(vitrimd, "run", vitrimd.write(CONFIG), "--out", NAME)
    assert (vitrimd.folder / NAME / "summary.json").exists()


@pytest.mark.parametrize("where", ["path", "key"])
def test_an_error(vitrimd, where):
    words = [NAME] if where == "path" else [vitrimd.write(CONFIG), "--set", f"{NAME}=1"]
    assert r"\u{1b}[2J" in error_message(said(vitrimd, "check", *words, status=2))


def test_a_slip_on_the_command_line(vitrimd):
    assert "--max-steps" in said(vitrimd, "run", "a.toml", "--out", "out", "--max-steps", NAME, status=2)

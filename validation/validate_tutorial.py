"""At its full length, the tutorial prints the numbers that it shows."""

import re

from support.manual import DOCS, blocks, follow_tutorial

PAGE = DOCS / "tutorial.md"


def test_the_tutorial_shows_what_a_reader_gets(tmp_path):
    printed = follow_tutorial(tmp_path, PAGE.read_text())
    (log,) = blocks(PAGE, "text")
    rows = re.findall(r"^\| ([\d.]+) \| (.+) \| (.+) \|$", PAGE.read_text(), re.MULTILINE)
    assert rows
    shown = log.splitlines() + [f"fast: G({time}) = {fast}" for time, fast, _ in rows]
    shown += [f"slow: G({time}) = {slow}" for time, _, slow in rows]
    assert [line for line in shown if line not in printed] == []

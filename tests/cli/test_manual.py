"""The manual's commands run, its configs are valid, and its reference has every key."""

import gzip
import re

import pytest
import tomli

from support.engine import error_message
from support.manual import DOCS, FENCE, PAGES, ROOT, blocks, execute, follow_tutorial
from support.polymers import spring
from support.systems import bath, pair, stage, swap


def test_the_tutorial(tmp_path):
    # As it is written, but for a tenth of the steps.
    page = re.sub(r"(steps ?= ?[\d_]+)0\b", r"\1", (DOCS / "tutorial.md").read_text())
    printed = follow_tutorial(tmp_path, page)
    assert "with 0 warnings" in printed
    assert len(re.findall(r"G\(.*\) = -?\d", printed)) == 6
    assert "swap.lambda" in (tmp_path / "both.html").read_text()
    assert (tmp_path / "fast/production/thermo.csv").read_text().splitlines()[-1].startswith("100000,")
    assert b"swap:A-B" in (tmp_path / "network.gsd").read_bytes()


def test_the_snippets_that_read_results(vitrimd):
    brief = [word for n in (0, 1) for word in ("--set", f"stage[{n}].steps=1000")]
    vitrimd.run(ROOT / "configs/dumbbells.toml", *brief, ranks=None, out="demo")
    vitrimd.run(ROOT / "configs/melt.toml", *brief, "--set", "system.chains.count=20", ranks=None, out="melt")
    snippets = blocks(DOCS / "outputs.md", "python")
    assert snippets
    for text in snippets:
        assert "nan" not in execute(vitrimd.folder, "python", text)


# What a fragment of a config is set into.
SURROUNDINGS = {
    "system": {"beads": {"A": 30, "B": 20, "D": 5}, "density": 0.05},
    "pair": [pair("wca", "AA BB")],
    "swap": [swap("AB")],
    "bond": [spring("backbone", 100.0, 1.0)],
    "stage": [stage(1000, thermostat=bath("langevin"))],
}
DIMER = (
    "\n2 atoms\n1 bonds\n1 atom types\n1 bond types\n0 9 xlo xhi\n0 9 ylo yhi\n0 9 zlo zhi\n"
    "\nAtoms # bond\n\n1 1 1 1 1 1\n2 1 1 2 1 1\n\nBonds\n\n1 1 1 2\n"
)


def shown_configs():
    for page in PAGES:
        for number, text in enumerate(blocks(page, "toml"), 1):
            # Lines that give one key are alternatives.
            keys = re.findall(r"^(\w+) =", text, re.MULTILINE)
            for choice in text.splitlines() if len(set(keys)) == 1 else [text]:
                yield pytest.param(choice, id=f"{page.stem}-{number}")


@pytest.mark.parametrize("text", list(shown_configs()))
def test_a_config_that_is_shown(vitrimd, text):
    shown = tomli.loads(text)
    if not re.search(r"^\[", text, re.MULTILINE):
        shown = {"stage": [SURROUNDINGS["stage"][0] | shown]}
    config = ({"stage": SURROUNDINGS["stage"]} if "system" in shown else SURROUNDINGS) | shown
    if "file" in config["system"]:
        (vitrimd.folder / config["system"]["file"]).write_bytes(gzip.compress(DIMER.encode()))
    for molecule in config["system"].get("chains", []) + config["system"].get("stars", []):
        molecule["count"] = min(molecule["count"], 20)
    assert "The config is valid" in vitrimd.launch("check", vitrimd.write(config), ranks=None).stdout


# A setting for each table, in which the program meets a wrong key and lists the right ones; and its section's title.
WRONG = "xyzzy"
TABLES = {
    "KEY=1": "The config",
    "system.KEY=1": "[system]",
    "system.chains.KEY=1": "[system]",
    "system.chains.stickers={ KEY=1 }": "[system]",
    "system.stars=[{ KEY=1 }]": "[system]",
    "types.A.KEY=1": "[types.NAME]",
    "types.A.sites=[{ KEY=1 }]": "[types.NAME]",
    "pair=[{ KEY=1 }]": "[[pair]]",
    "swap.KEY=1": "[[swap]]",
    "bond=[{ KEY=1 }]": "[[bond]]",
    "angle=[{ KEY=1 }]": "[[angle]]",
    "stage.form.KEY=1": "[[stage]]",
} | {f"stage.form.{key}={{ KEY=1 }}": "[[stage]]" for key in ("thermostat", "barostat", "deform", "swap", "trajectory")}


def words_in_section(title):
    """Those in code type, down to the next heading of its level."""
    page = FENCE.sub("", (DOCS / "config.md").read_text())
    section = re.search(rf"^(#+) [^\n]*{re.escape(title)}.*?(?=^\1 |\Z)", page, re.MULTILINE | re.DOTALL)[0]
    return set(re.findall(r"[\w-]+", " ".join(re.findall(r"`([^`\n]+)`", section))))


def valid_words(vitrimd, setting):
    done = vitrimd.launch("check", ROOT / "configs/melt.toml", "--set", setting, ranks=None, status=2)
    return re.search(r"(?i)valid here: (.*)", error_message(done.stderr))[1].split(", ")


@pytest.mark.parametrize("table", TABLES)
def test_the_reference_has_every_key_and_style(vitrimd, table):
    words = valid_words(vitrimd, table.replace("KEY", WRONG))
    if "style" in words:
        words += valid_words(vitrimd, table.replace("KEY=1", f'style="{WRONG}"'))
    assert set(words) - words_in_section(TABLES[table]) == set()


def test_the_manual_has_every_command_and_flag(vitrimd):
    listing = vitrimd.launch("--help", ranks=None).stdout.partition("Commands:")[2].partition("Options:")[0]
    commands = set(re.findall(r"^  (\w+)", listing, re.MULTILINE)) - {"help"}
    assert "run" in commands
    manual = "".join(page.read_text() for page in PAGES)
    for command in commands:
        assert f"`vitrimd {command}" in (DOCS / "config.md").read_text()
        flags = set(re.findall(r"--[a-z][\w-]+", vitrimd.launch(command, "--help", ranks=None).stdout))
        assert flags - set(re.findall(r"--[a-z][\w-]+", manual)) <= {"--help"}


def anchors(page):
    headings = re.findall(r"^#+ (.*)", FENCE.sub("", page.read_text()), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_a_page_is_listed_and_its_links_lead_somewhere(page):
    assert page == PAGES[0] or f"](docs/{page.name}) |" in PAGES[0].read_text()
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"

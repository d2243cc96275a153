"""What can be told of `make validate` without running it."""

import re

import pytest
import tomli

from support.manual import DOCS, ROOT

# Each config of the validation that has the model of an example.
EXAMPLES = {name: name for name in ("dumbbells", "stars", "stars-with-loops", "patchy-gaussian")}
EXAMPLES["patchy-swap"] = "patchy"


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_examples_are_the_systems_that_are_validated(name):
    validated = tomli.loads((ROOT / f"validation/configs/{name}.toml").read_text())
    example = tomli.loads((ROOT / f"configs/{EXAMPLES[name]}.toml").read_text())
    for key in ("system", "types", "pair", "swap", "bond"):
        assert validated.get(key) == example.get(key), key


def test_the_page_has_each_figure_and_no_failed_check():
    parts = dict(re.findall(r"<!-- ([\w-]+) -->(.*?)<!-- end -->", (DOCS / "validation.md").read_text(), re.DOTALL))
    assert parts.keys() == {figure.stem for figure in (DOCS / "validation").glob("*.png")}
    for name, text in parts.items():
        assert "| yes |" in text, name
        assert "**NO**" not in text, name

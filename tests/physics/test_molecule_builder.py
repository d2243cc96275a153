"""The builders of chains and stars make what the recipe says."""

from collections import Counter

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from support.compare import assert_same_bits
from support.engine import error_message
from support.molecules import lasting_of_h5md
from support.polymers import cosine, fene, spring
from support.systems import bath, pair, stage, swap

TERMS = {"pair": [pair("wca", "MM")], "bond": [fene("backbone")]}


def build(vitrimd, system, terms=TERMS, ranks=None, **top):
    """The start, and its types and topology."""
    config = {"system": system, **terms, **top, "stage": [stage(thermostat=bath("langevin"))]}
    run = vitrimd.run(config, ranks=ranks)
    return run.final(), lasting_of_h5md(run.out / "checkpoint.h5")


def chains(length, count=1, **keys):
    return {"count": count, "length": length, "type": "M", **keys}


def stars(arms, arm_length, count=1, **keys):
    return {"count": count, "arms": arms, "arm_length": arm_length, "type": "M", **keys}


def regular(every, types):
    return {"style": "regular", "every": every, "types": types}


def types_by_molecule(built):
    names = {}
    for number, name in zip(built["molecule"], built["types"], strict=True):
        names[number] = names.get(number, "") + name
    return list(names.values())


def test_where_stickers_go(vitrimd):
    recipes = [
        (chains(4), "MMMM"),
        (chains(5, stickers={"style": "ends", "types": "A"}), "AMMMA"),
        (chains(2, stickers={"style": "ends", "types": ["A", "B"]}), "AB"),
        (chains(9, stickers=regular(3, "A B")), "MAMMBMMAM"),
        (chains(11, stickers=regular(4, ["A"])), "MMMAMMMAMMM"),
        (chains(3, stickers=regular(1, "A*2 B")), "AAB"),
        (chains(5, stickers=regular(5, "A")), "MMAMM"),
        ({"count": 1, "sequence": "A M*3, B"}, "AMMMB"),
        ({"count": 1, "sequence": ["B", "M", "M"], "length": 7}, "BMMBMMB"),
    ]
    _, built = build(vitrimd, {"density": 0.02, "chains": [recipe for recipe, _ in recipes]})
    assert types_by_molecule(built) == [expected for _, expected in recipes]


def test_random_stickers_are_exact_in_number_and_even_along_the_chain(vitrimd):
    recipe = chains(8, count=400, stickers={"style": "random", "count": 3, "types": "A B"})
    _, built = build(vitrimd, {"density": 0.1, "chains": [recipe]}, {"bond": TERMS["bond"]})
    sequences = types_by_molecule(built)
    assert {"".join(sorted(sequence)) for sequence in sequences} == {"AABMMMMM"}
    # 400 draws from 168 arrangements leave 152 +- 3 different ones.
    assert len(set(sequences)) > 135
    for name in "AB":
        places = np.array([list(sequence) for sequence in sequences]) == name
        assert stats.chisquare(places.sum(axis=0)).pvalue > 1e-5


@pytest.mark.parametrize("box", [[12.0, 13.0, 14.0], [15.0, 18.0]], ids=["3D", "2D"])
def test_the_rows_and_links_of_a_mixture(vitrimd, box):
    terms = TERMS | {
        "bond": [spring("short", 900.0, 1.1), spring("long", 900.0, 2.0)],
        "angle": [cosine("soft", 1.0), cosine("stiff", 5.0)],
    }
    system = {
        "box": box,
        "stars": [stars(3, 2, centre="C", ends="A*2 B", bond="long", angle="soft")],
        "chains": [chains(3, count=2, bond="short", angle="stiff"), chains(3, bond="long", angle=False)],
        "beads": {"S": 2},
    }
    start, built = build(vitrimd, system, terms, ranks=3, types={"C": {"mass": 3.0}})
    assert "".join(built["types"]) == "SS" + "MMM" * 3 + "CMAMAMB"
    assert built["molecule"] == [0, 0, 1, 1, 1, 2, 2, 2, 3, 3, 3] + [4] * 7
    assert built["mass"] == [1.0] * 11 + [3.0] + [1.0] * 6
    short = [(2, 3), (3, 4), (5, 6), (6, 7)]
    long = [(8, 9), (9, 10), (11, 12), (12, 13), (11, 14), (14, 15), (11, 16), (16, 17)]
    assert built["bond"] == [("short", *rows) for rows in short] + [("long", *rows) for rows in long]
    arms = [("soft", 11, row, row + 1) for row in (12, 14, 16)]
    assert built["angle"] == [("stiff", 2, 3, 4), ("stiff", 5, 6, 7), *arms]

    assert_allclose(np.diag(start["box"])[: len(box)], box)
    assert not start["position"][:, len(box) :].any()
    lengths = [np.linalg.norm(start["unwrapped"][i] - start["unwrapped"][j]) for i, j in short + long]
    # The push-off's springs spread by 3% of their length; this is five times that.
    assert_allclose(lengths, [1.1] * 4 + [2.0] * 8, rtol=0.16)


def test_the_ends_of_stars(vitrimd):
    recipes = [
        (stars(2, 2), "MMMMM"),
        (stars(4, 1, ends=["A", "B"]), "MABAB"),
        (stars(8, 1, ends="A*7 B", centre="C"), "CAAAAAAAB"),
        (stars(1, 3, ends="B"), "MMMB"),
    ]
    _, built = build(vitrimd, {"density": 0.01, "stars": [recipe for recipe, _ in recipes]})
    assert types_by_molecule(built) == [expected for _, expected in recipes]


def test_replicate_keeps_the_density_and_check_counts_what_is_built(vitrimd):
    recipe = chains(10, count=3, stickers={"style": "random", "count": 2, "types": "A"})
    system = {"density": 0.1, "replicate": [2, 1, 3], "beads": {"A": 7}, "chains": [recipe], "stars": [stars(4, 3)]}
    terms = TERMS | {"angle": [cosine("bend", 1.0)]}
    start, built = build(vitrimd, system, terms, ranks=2)
    assert_allclose(np.diag(start["box"]), np.cbrt(500) * np.array([2, 1, 3]))
    assert Counter(built["types"]) == {"A": 78, "M": 222}
    assert (len(built["bond"]), len(built["angle"])) == (234, 192)
    printed = vitrimd.launch("check", vitrimd.write({"system": system, **terms, "stage": [stage()]}), ranks=None).stdout
    for line in ("Type A: 78 particles", "Type M: 222 particles", "234 bonds, 192 angles"):
        assert line in printed


def test_the_start_depends_on_the_seed_and_not_on_the_ranks(vitrimd):
    # The long chain spans the rows of several ranks.
    stickers = {"style": "random", "count": 9, "types": "A B"}
    system = {"density": 0.6, "beads": {"B": 11}, "chains": [chains(150, stickers=stickers)]}
    system["stars"] = [stars(5, 3, count=9, ends="A")]
    terms = TERMS | {"pair": [pair("wca", "MM MA MB AA BB")], "swap": [swap("AB")], "angle": [cosine("bend", 1.5)]}
    start, built = build(vitrimd, system, terms)
    again, built_again = build(vitrimd, system, terms, ranks=5)
    assert_same_bits(again, start)
    assert built_again == built
    other, built_other = build(vitrimd, system, terms, seed=2)
    assert np.all(other["position"] != start["position"])
    assert built_other["types"] != built["types"]


GOOD = """\
[system]
density = 0.1

[[system.chains]]
count = 20
length = 10
type = "M"
stickers = { style = "ends", types = "A" }

[[system.stars]]
count = 5
arms = 4
arm_length = 3
type = "N"
ends = "B"

[[bond]]
style = "fene"
type = "backbone"
k = 30.0
r_max = 1.5

[[stage]]
name = "run"
steps = 0
dt = 0.001
"""
STICKERS = 'stickers = { style = "ends", types = "A" }'
BACKBONE = f'type = "M"\n{STICKERS}'
BOND = GOOD[GOOD.index("[[bond]]") : GOOD.index("[[stage]]")]
# Text of GOOD, its replacement, the line that the message must name, and a part of the message.
FAULTS = {
    "typo": ("length = 10", "lenght = 10", 6, "did you mean `length`"),
    "one bead": ("length = 10", "length = 1", 6, "length"),
    "no count": ("count = 20\n", "", 4, "count"),
    "negative count": ("count = 20", "count = -1", 5, "count"),
    "sticker style": ('"ends"', '"end"', 8, "did you mean `ends`"),
    "period beyond the chain": ('"ends"', '"regular", every = 11', 8, "every"),
    "more stickers than beads": ('"ends"', '"random", count = 11', 8, "count"),
    "key of another style": ('"ends"', '"ends", every = 2', 8, "every"),
    "no sticker types": ('types = "A"', "types = []", 8, "at least one"),
    "more types than stickers": ('types = "A"', 'types = "A B C"', 8, "only 2"),
    "sequence and type": (STICKERS, 'sequence = "A M"', 7, "sequence"),
    "sequence beyond the length": (BACKBONE, 'sequence = "A M*10"', 7, "length"),
    "letters run together": (f"length = 10\n{BACKBONE}", 'sequence = "AMMB"', 6, "spaces"),
    "repeat the wrong way round": (BACKBONE, 'sequence = "A 8*M"', 7, "M*8"),
    "endless repeat": (BACKBONE, 'sequence = "M*99999999999"', 7, "M*8"),
    "no arms": ("arms = 4", "arms = 0", 12, "arms"),
    "ends that do not divide the arms": ('ends = "B"', 'ends = "A A B"', 15, "4 arms"),
    "unknown bond": ('ends = "B"', 'bond = "backbon"', 15, "did you mean `backbone`"),
    "unknown angle": ('ends = "B"', 'angle = "bend"', 15, "[[angle]]"),
    "no bond term": (BOND, "", 4, "[[bond]]"),
    "two bond terms and no choice": (BOND, BOND + BOND.replace("backbone", "other"), 4, "several"),
    "two terms for one type": (BOND, BOND + BOND, 25, "already"),
    "key of another bond style": ("r_max", "r0", 21, "r0"),
    "negative stiffness": ("k = 30.0", "k = -30.0", 20, "`k`"),
    "angle beyond straight": (BOND, '[[angle]]\nstyle = "harmonic"\nk = 1\ntheta0_degrees = 181\n', 20, "180"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_bad_recipe_is_refused_with_its_line(vitrimd, fault):
    old, new, line, fragment = FAULTS[fault]
    assert GOOD.count(old) == 1
    (vitrimd.folder / "c.toml").write_text(GOOD.replace(old, new))
    message = error_message(vitrimd.launch("check", "c.toml", ranks=None, status=2).stderr)
    assert message.startswith(f"c.toml:{line}: ")
    assert fragment in message

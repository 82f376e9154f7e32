"""The compiled shortcuts of the LP reader change nothing but its speed."""

import warnings
from pathlib import Path
from unittest.mock import patch

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pivotlpcc import InputError
from pivotlpcc._formats.lp import plain, tokens
from pivotlpcc._formats.reading import parse
from pivotlpcc._formats.source import Source
from support.files import content, sample

WORDS = [
    "x", "y", "on", "e1", "inf", "S1", "S2", "free", "x[1,-2]", "é", "a\N{MINUS SIGN}b", "0", "1",
    "2.5", ".5e-3", "1e", "1e30", "1,5", "+", "-", "<=", ">=", "=", "<", "->", ":", "[", "]", "*",
    "^", "/", ".", "__pwl(x)", " ", " ", " ", "\n",
]  # fmt: skip
words = st.lists(st.sampled_from(WORDS), max_size=8).map("".join)


@pytest.mark.parametrize("pattern", [tokens._TOKEN, tokens._SPACED_TOKEN])
@settings(max_examples=5 * settings().max_examples)
@given(text=words)
def test_words_are_split_as_the_pattern_splits_them(pattern, text):
    lines = enumerate(text.split("\n"), 7)
    expected = [(word, at) for at, line in lines for word in pattern.findall(line)]
    assert list(zip(*plain.split_words(text, 7, pattern.findall), strict=True)) == expected


def outcome(text):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            found = content(parse(Source(text.encode(), Path("a")), "lp"))
        except InputError as error:
            found = str(error)
    return found, [str(warning.message) for warning in caught]


@settings(max_examples=5 * settings().max_examples)
@given(st.sampled_from(["model.lp", "logic.lp"]), st.randoms(use_true_random=True))
def test_statements_are_read_as_the_grammar_reads_them(name, rng):
    pieces = sample(name).split(" ")
    for _ in range(rng.randint(1, 2)):
        at = rng.randrange(len(pieces))
        pieces[at : at + rng.randint(0, 1)] = rng.choices(WORDS, k=rng.randint(0, 2))
    text = " ".join(pieces)
    idle = dict.fromkeys(("take_terms", "take_bounds"), lambda _, at, *more: at)
    idle |= dict.fromkeys(("take_rows", "take_sets"), lambda _, lines, at, *more: at)
    with patch.multiple(plain, **idle):
        expected = outcome(text)
    assert outcome(text) == expected

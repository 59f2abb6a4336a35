"""A command that the program suggests can be pasted into any shell."""

import shlex

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hybrid.text import command_line


@given(st.lists(st.text("ab '\"$\\`!*;#,%", max_size=6), min_size=1, max_size=4))
def test_sh_reads_the_words_back(words):
    assert shlex.split(command_line(words, windows=False)) == words


@pytest.mark.parametrize(
    ("word", "typed"),
    [
        (r"runs\first", r"runs\first"),
        (r"C:\Users\Ana Li\it's", r'''"C:\Users\Ana Li\it's"'''),
        ("my runs\\", '"my runs\\\\"'),
        ("a,b", '"a,b"'),
        ('say "no"', '"say ""no"""'),
        ("", '""'),
    ],
)
def test_windows_gets_double_quotes_or_none(word, typed):
    assert command_line([word], windows=True) == typed


def test_an_ordinary_command_is_the_same_everywhere():
    words = ["hybrid", "run", "--set", "law.stigma=0.2", "--out", "my runs/first"]
    assert command_line(words, windows=True) == command_line(words, windows=False)

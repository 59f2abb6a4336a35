"""Ways to spoil JSON and text. Each takes a `random.Random`, which Hypothesis provides or seeds."""

import copy
import os

from hypothesis import HealthCheck, settings
from hypothesis import strategies as st

RANDOMS = st.randoms(use_true_random=True)
JUNK = [
    *(None, True, 0, 1, -1, 2, 99, 2**31, 10**30, 1.5, 1e308, float("nan")),
    *("", " ", "x", "\x00\ud800", "{{ $ %s {} \x1b[2J", "x" * 3000),
    *([], [None], [0], [-1], [""], [[]], [{}], {}, {"name": []}),
]
SCRAPS = [*"{}[]\"',:=\\\n\x00$#-.09eé“", "", "", "```", "<think>", "</think>", "\\ud800", "null", "{%"]


def examples(count):
    """MUTATIONS=30 in the environment tries thirty times as many."""
    count *= int(os.environ.get("MUTATIONS", 1))
    return settings(max_examples=count, suppress_health_check=list(HealthCheck))


def spoilt_text(luck, text):
    at = luck.randint(0, len(text))
    return text[:at] + luck.choice(SCRAPS) + text[at + luck.choice([0, 1, 9, 200, len(text)]) :]


def spoil(luck, holder):
    """Replace, remove or garble one value, at any depth of a list or a dict that holds some."""
    keys = sorted(holder) if isinstance(holder, dict) else range(len(holder))
    (key,) = luck.choices(keys, [8 if isinstance(holder[key], dict | list) else 1 for key in keys])
    value, how = holder[key], luck.choice(["within", "within", "within", "replace", "remove"])
    if how == "remove":
        del holder[key]
    elif how == "within" and value and isinstance(value, dict | list):
        spoil(luck, value)
    elif how == "within" and isinstance(value, str):
        holder[key] = spoilt_text(luck, value)
    else:
        holder[key] = copy.deepcopy(luck.choice(JUNK))

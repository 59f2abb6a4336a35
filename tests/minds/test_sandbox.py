"""A template cannot run or grow without end."""

import pytest

from hybrid.errors import InputError
from hybrid.minds.prompts.templates import Templates
from hybrid.scenario.materials import Materials

WORD = '{% set a = "x" | replace("x", "0123456789") | replace("0", "0123456789") %}'


def render(source):
    return Templates(Materials({"prompts/t.j2": source})).render("t.j2", {"items": ["a", "b"]})


@pytest.mark.parametrize(
    ("source", "complaint"),
    [
        (WORD + "{% for _ in a %}" * 12 + "{% endfor %}" * 12, "characters of work"),
        (WORD + "{% set a = a ~ a %}" * 60, "characters of work"),
        (WORD + "{% set a = a + a %}" * 60, "characters of work"),
        (WORD + "{% set a = [a, a] %}" * 60 + "{{ a }}", "characters of work"),
        (WORD + "{% set a %}{{ a }}{{ a }}{% endset %}" * 60, "characters of work"),
        (WORD + '{% set a = a | replace("", a) %}' * 9, "characters of work"),
        (WORD + "{% set a = a | join(a) %}" * 9, "characters of work"),
        ("{% set a = 7 %}" + "{% set a = a * a %}" * 60, "characters of work"),
        ("{% macro f(n) %}{{ (f(n - 1) ~ f(n - 1)) if n else '' }}{% endmacro %}{{ f(60) }}", "of work"),
        ("{{ ['a']" + " | map('list') | map('string')" * 30 + " | list }}", "characters of work"),
        ("{{ items | _rounds(-999999999) }}", "characters of work"),
        ("{{ 'abc'" + " | listed" * 40 + " }}", "characters of work"),
        ("{{ 5 | round(-999999999) }}", "characters of work"),
        ("{% include 't.j2' %}", "RecursionError"),
        ("{% for _ in items recursive %}{{ loop(items) }}{% endfor %}", "not safely callable"),
        ("{{ 'a'.ljust(9999999999) }}", "not safely callable"),
        ("{{ '{:9999999999}'.format(1) }}", "not safely callable"),
        ("{{ 'a' | center(9999999999) }}", "center is not a filter"),
        ("{{ '%9999999999d' % 1 }}", "only between two numbers"),
        ("{{ '%9999999999d' is even }}", "ValueError"),
        ("{{ 'a' * 9999999999 }}", "only between two numbers"),
        ("{{ 9 ** 9999999999 }}", "not allowed"),
        ("{% for _ in range(9) %}{% endfor %}", "range is not a value"),
        ("{{ " + "(" * 5000 + " }}", "nested too deeply"),
        ("x" * 200_001, "200,000 characters"),
    ],
    ids=lambda value: value[-30:],
)
def test_a_template_cannot_run_or_grow_without_end(source, complaint):
    with pytest.raises(InputError, match=f"t.j2.*{complaint}"):
        render(source)


def test_an_honest_template_keeps_its_loops_macros_and_filters():
    source = """{% macro loud(word) %}{{ word.upper() }}{% endmacro %}
        {% for it in items | map("trim") | reverse if it %}{{ loud(it) }}{{ loop.index % 2 }}{% endfor %}
        {{ items | join(", ") | replace("a", "c") }} {{ 1.26 | round(1) }} {{ 4 is even }}"""
    assert render(source).split() == ["B1A0", "c,", "b", "1.3", "True"]

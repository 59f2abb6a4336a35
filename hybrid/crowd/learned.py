"""The learned policy: a network's chances over the legal options, and one keyed draw to choose."""

import numpy as np

from hybrid.crowd.network import Network
from hybrid.crowd.rules import choose
from hybrid.crowd.spaces import (
    KINDS,
    LAW,
    LEAST_PRIOR,
    OWN,
    ChancePolicy,
    Floats,
    actions_of,
    as_matrix,
    kind_input,
    law_inputs,
    view_inputs,
)
from hybrid.crowd.weights import DenseLayer, Weights
from hybrid.scenario.law import Law
from hybrid.world.kernel import Row, Table, exp, kernel
from hybrid.world.questions import CHILD, FIRST_KINDS, Choices, Kind, Questions
from hybrid.world.rng import Purpose, mix, stream_key, uniform


class LearnedPolicy:
    """`rules` is what the weights correct, and answers what they know nothing of."""

    def __init__(self, weights: Weights, rules: ChancePolicy) -> None:
        self._weights, self._rules, self._over_rules = weights, rules, weights.over_rules
        self._kinds = {kind.name for kind in KINDS if kind in FIRST_KINDS or not weights.first_release}
        self._law: Law | None = None
        self._networks: dict[str, Network] = {}

    def decide(self, questions: Questions) -> Choices:
        if questions.kind.name not in self._kinds:
            return self._rules.decide(questions)
        rows = questions.rows
        if questions.kind is CHILD and not self._over_rules:
            # If a couple shared one draw, as under the rules, each would get credit for the other's choice.
            rows = rows.copy()
            _draw_apart(questions.world.people, questions.world.par, rows)
        return choose(rows, self._chances(questions)[1:])

    def chances(self, questions: Questions) -> Floats:
        """Rows by options."""
        if questions.kind.name not in self._kinds:
            return self._rules.chances(questions)
        return self._chances(questions).T

    def _network(self, questions: Questions) -> Network:
        if questions.world.law is not self._law:
            self._law, law = questions.world.law, law_inputs(questions.world)
            self._networks = {kind.name: Network(_narrowed(self._weights, kind, law)) for kind in KINDS}
        return self._networks[questions.kind.name]

    def _chances(self, questions: Questions) -> Floats:
        found = self._network(questions).logits(as_matrix(questions.selves), as_matrix(questions.view))
        odds = np.ones_like(found)
        if self._over_rules:
            np.maximum(self._rules.chances(questions).T, LEAST_PRIOR, out=odds)
        _softmax(found, questions.rows, odds, *np.empty((2, len(questions)), np.float32))
        return odds


def _narrowed(weights: Weights, kind: Kind, law: Floats) -> tuple[DenseLayer, ...]:
    """The network without the inputs that are the same for a whole batch, and the outputs that it lacks.

    Sums go four inputs at a time. So OWN grows by fours, or released weights would round differently.
    """
    first, second, last = weights.layers
    inputs, outputs = [*range(len(OWN)), *view_inputs(kind)], actions_of(kind)
    bias = first.bias + first.weights[kind_input(kind)]
    for value, row in zip(law, first.weights[-len(LAW) :], strict=True):
        bias += value * row
    return (
        DenseLayer(first.weights[inputs], bias),
        second,
        DenseLayer(last.weights[:, outputs], last.bias[outputs]),
    )


@kernel
def _softmax(found: Table, rows: Table, odds: Table, top: Table, total: Table) -> None:
    """Multiply `odds` by e to the logits, keep the legal options, and make each row's add up to 1."""
    top[:], total[:] = -np.inf, 0
    for option in range(len(found)):
        for row in range(len(rows)):
            legal = rows[row].legal >> option & 1
            odds[option, row] *= np.float32(legal)
            top[row] = max(top[row], found[option, row]) if legal else top[row]
    for option in range(len(found)):
        for row in range(len(rows)):
            odds[option, row] *= np.float32(exp(found[option, row] - top[row]))
            total[row] += odds[option, row]
    for option in range(len(found)):
        for row in range(len(rows)):
            odds[option, row] /= total[row]


@kernel
def _draw_apart(people: Table, par: Row, rows: Table) -> None:
    stream = stream_key(par, Purpose.OWN_MIND)
    for row in rows:
        row.luck = uniform(mix(mix(stream, people[row.who].key), people[row.other].key))

"""A small network's logits for a batch, the same to the last bit on every CPU.

BLAS adds in an order that depends on the machine. Here each sum runs through its inputs in order, and it is
the rows of a block that go side by side in a vector.
"""

from collections.abc import Sequence

import numpy as np

from hybrid.crowd.spaces import Floats
from hybrid.crowd.weights import DenseLayer
from hybrid.world.kernel import Table, inline, kernel

# In floats: the rows that are worked on together, and a line of the cache, on which a block starts.
_BLOCK, _LINE = 128, 16


class Network:
    def __init__(self, layers: Sequence[DenseLayer]) -> None:
        self._arrays = [
            np.ascontiguousarray(array)
            for weights, bias in layers
            for array in (np.pad(weights, ((0, -len(weights) % 4), (0, 0))), bias)
        ]
        self._room = _BLOCK * max(len(array) for array in self._arrays)

    def logits(self, own: Floats, view: Floats) -> Floats:
        """Outputs by rows. The first layer takes the columns of `own`, then those of `view`."""
        found = np.empty((len(self._arrays[-1]), len(own)), np.float32)
        scratch = np.zeros(2 * self._room + _LINE, np.float32)
        even = scratch[-scratch.ctypes.data // scratch.itemsize % _LINE :]
        _forward(own, view, tuple(self._arrays), even[: self._room], even[self._room :], found)
        return found


@kernel
def _forward(
    own: Table, view: Table, arrays: tuple[Table, ...], even: Table, odd: Table, found: Table
) -> None:
    for start in range(0, len(own), _BLOCK):
        count = min(_BLOCK, len(own) - start)
        _transpose(own[start : start + count], 0, even)
        _transpose(view[start : start + count], own.shape[1], even)
        _layer(arrays[0], arrays[1], even, odd, np.float32(0))
        _layer(arrays[2], arrays[3], odd, even, np.float32(0))
        _layer(arrays[4], arrays[5], even, odd, np.float32(-np.inf))
        for output in range(len(found)):
            target, source = found[output, start:], odd[output * _BLOCK :]
            for row in range(count):
                target[row] = source[row]


@inline
def _at(column: int, row: int) -> np.uint64:
    """Unsigned, or Numba would check for a negative index and could not vectorise."""
    return np.uint64(column * _BLOCK + row)


@kernel
def _transpose(rows: Table, first: int, block: Table) -> None:
    for row in range(len(rows)):
        for column in range(rows.shape[1]):
            block[_at(first + column, row)] = rows[row, column]


@kernel
def _layer(weights: Table, bias: Table, inputs: Table, outputs: Table, floor: np.float32) -> None:
    """Four inputs at a time, which spares three loads and stores of each sum."""
    for out in range(len(bias)):
        for row in range(_BLOCK):
            outputs[_at(out, row)] = bias[out]
        for at in range(0, len(weights), 4):
            a, b, c, d = weights[at, out], weights[at + 1, out], weights[at + 2, out], weights[at + 3, out]
            for row in range(_BLOCK):
                near = a * inputs[_at(at, row)] + b * inputs[_at(at + 1, row)]
                outputs[_at(out, row)] += near + (c * inputs[_at(at + 2, row)] + d * inputs[_at(at + 3, row)])
        for row in range(_BLOCK):
            outputs[_at(out, row)] = max(outputs[_at(out, row)], floor)

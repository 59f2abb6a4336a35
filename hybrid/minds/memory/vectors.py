"""Embeddings as signed bytes, whose cosines are the same on every machine."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from hybrid.errors import InputError


def quantise(embedding: Sequence[float]) -> bytes:
    """Scale a model's embedding so that its largest entry is 127, and round. A refused one is empty."""
    if not len(embedding):
        return b""
    values = np.asarray(embedding, dtype=np.float64)
    if values.ndim != 1 or not values.size or not np.isfinite(values).all():
        raise ValueError("an embedding must be a list of finite numbers")
    return bytes(np.rint(values / (np.abs(values).max() or 1.0) * 127).astype(np.int8))


class Vectors:
    """The embeddings of one stream, by place in the stream."""

    def __init__(self) -> None:
        self._rows: dict[int, NDArray[np.int8]] = {}
        self._lengths: dict[int, float] = {}
        self._refused: set[int] = set()

    def __contains__(self, place: int) -> bool:
        return place in self._rows or place in self._refused

    def __bool__(self) -> bool:
        return bool(self._rows)

    def add(self, place: int, vector: bytes) -> None:
        if not vector:
            self._refused.add(place)
            return
        self._rows[place] = self._read(vector)
        self._lengths[place] = _length(self._rows[place])

    def cosines(self, vector: bytes, size: int) -> NDArray[np.float64]:
        """The cosine with each memory; 0 where it is negative or the memory has no embedding."""
        query = self._read(vector)
        # 32 bits hold the sum for up to 133,000 dimensions.
        dots = np.einsum("ij,j->i", np.array(list(self._rows.values())), query, dtype=np.int32)
        cosines = np.zeros(size)
        cosines[list(self._rows)] = dots / (np.array(list(self._lengths.values())) * _length(query))
        return cosines.clip(0, 1)

    def _read(self, vector: bytes) -> NDArray[np.int8]:
        if (earlier := len(next(iter(self._rows.values()), vector))) != len(vector):
            raise InputError(
                f"llm.embedding_model gave a vector of {len(vector)} numbers, after others of {earlier}, "
                "so the model behind that name has changed. Fork the run with another llm.embedding_model, "
                "which embeds every memory anew."
            )
        return np.frombuffer(vector, dtype=np.int8)


def _length(vector: NDArray[np.int8]) -> float:
    # The sum is of integers, and IEEE 754 fixes a square root to the last bit.
    return float(np.sqrt(np.square(vector, dtype=np.int64).sum())) or 1.0

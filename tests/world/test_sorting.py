import numpy as np
from hypothesis import example, given
from hypothesis import strategies as st

from hybrid.world.sorting import sorted_copy


@given(
    st.lists(st.floats(width=32, allow_nan=False), max_size=200), st.sampled_from([np.float32, np.float64])
)
@example([1 + 2**-23, 1.0, -1.0, -1 - 2**-23, 1 + 2**-12, 0.0, -0.0, np.inf, -np.inf], np.float32)
def test_numbers_rise_as_python_sorts_them_and_the_original_is_kept(numbers, dtype):
    array = np.array(numbers, dtype)
    assert sorted_copy(array).tolist() == sorted(numbers)
    assert array.tolist() == numbers


def test_a_column_of_a_large_table_is_sorted():
    column = np.random.default_rng(1).normal(size=(100_000, 3)).astype(np.float32)[:, 1]
    assert sorted_copy(column).tolist() == sorted(column.tolist())

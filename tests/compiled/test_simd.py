"""Each SIMD intrinsic against its plain counterpart, bit for bit."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from graphsim_gpu.compiled import simd
from graphsim_gpu.compiled.decorators import ROLES, kernel
from graphsim_gpu.compiled.fingerprint import globals_used
from graphsim_gpu.compiled.simd import (
    absolute,
    blend,
    broadcast,
    count_ones,
    equal_mask,
    get_item,
    lane_max,
    lane_min,
    lane_sum,
    less_mask,
    load,
    load_word,
    maximum,
    minimum,
    prefetch,
    select,
    set_item,
    sqrt,
    store,
    trailing_zeros,
    transpose_8x8,
)

WIDTH = 8
SPECIAL = st.sampled_from([0.0, 1.0, -1.0, np.inf, -np.inf, np.nan])


@kernel
def every_operation(values, starts, mask, data, out):
    prefetch(values, 10**6)
    left = load(values, starts[0], WIDTH)
    right = load(values, starts[1], WIDTH)
    number = get_item(values, starts[2])
    store(out[0], 0, (left + right) * 3.0 - right / left)
    store(out[1], 0, sqrt(absolute(left)))
    store(out[2], 0, maximum(left, right))
    store(out[3], 0, minimum(left, right))
    store(out[4], 0, blend(mask, left, right))
    store(out[5], 0, blend(mask, 2.5, broadcast(number, WIDTH)))
    set_item(out[6], 0, lane_sum(left))
    set_item(out[6], 1, lane_max(left))
    set_item(out[6], 2, lane_min(left))
    set_item(out[6], 3, select(mask > 100, 1.5, -1.5))
    out[7, 0] = less_mask(left, right)
    out[7, 1] = less_mask(left, 0.5)
    out[7, 2] = equal_mask(left, right)
    out[7, 3] = equal_mask(left, 1.0)
    out[7, 4] = trailing_zeros(mask)
    out[7, 5] = load_word(data, starts[3]) >> 32
    out[7, 6] = load_word(data, starts[3]) & 0xFFFFFFFF
    out[7, 7] = count_ones(mask)
    transpose_8x8(values, starts, 1, out, 8 * WIDTH, WIDTH)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@given(data=st.data(), starts=arrays(np.int64, 8, elements=st.integers(0, 20)))
def test_both_forms_agree(dtype, data, starts):
    values = data.draw(arrays(dtype, 32, elements=st.floats(-9, 9, width=32) | SPECIAL))
    mask = data.draw(st.integers(0, 2**WIDTH - 1))
    plain = np.zeros((16, WIDTH))
    compiled = np.zeros((16, WIDTH))
    every_operation.plain(values, starts, mask, values.view(np.uint8), plain)
    every_operation.compiled(values, starts, mask, values.view(np.uint8), compiled)
    np.testing.assert_array_equal(compiled, plain)


def test_no_intrinsic_is_left_out():
    intrinsics = {value for value, role in ROLES.items() if role == "intrinsic"}
    assert len(intrinsics) > 10
    assert intrinsics <= set(globals_used(every_operation.source).values())


def test_a_plain_load_checks_its_bounds():
    with pytest.raises(IndexError, match="outside an array of 10"):
        simd.load(np.zeros(10), 3, WIDTH)

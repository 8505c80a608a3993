"""Decimal text to float64 inside kernels, rounded exactly as Python's `float` rounds it.

A number is `digits * 10^exponent`. Both factors are held as the sum of two floats, which makes
their product good to about 100 bits. That settles the rounding, except within a hair of a tie.
"""

import math
from fractions import Fraction
from functools import cache

import numpy as np

from ...compiled.decorators import inlined
from ...compiled.simd import get_item
from ...core.types import Bytes, Float64s

_MAX_EXPONENT = 250
"""Within this exponent, neither a number nor its rounding errors leave the normal range."""
_ROOM_FOR_A_DIGIT = 10**17
_EXACT_DIGITS = 2**53
_EXACT_POWERS = 22
_SPLITTER = 2.0**27 + 1
_HAIR = 2.0**-90
_ZERO = ord("0")
_POINT = ord(".")
_MINUS = ord("-")
_PLUS = ord("+")
_LOWER_E = ord("e")
_LOWER_CASE_BIT = 32


@cache
def powers_of_ten() -> Float64s:
    """Return for each exponent the float nearest to its power of ten, and that one's error."""
    powers = (Fraction(10) ** exponent for exponent in range(-_MAX_EXPONENT, _MAX_EXPONENT + 1))
    return np.array([(float(power), float(power - Fraction(float(power)))) for power in powers])


@inlined
def digit_at(data: Bytes, position: int) -> int:
    """Return a digit's value, or a number over 9 for any other byte."""
    return (get_item(data, position) - _ZERO) & 0xFF


@inlined
def _product_error(a: float, b: float) -> float:
    """Return exactly what the float `a * b` is off by, through Dekker's halves of 26 bits."""
    a_high = a * _SPLITTER - (a * _SPLITTER - a)
    b_high = b * _SPLITTER - (b * _SPLITTER - b)
    a_low = a - a_high
    b_low = b - b_high
    return a_high * b_high - a * b + a_high * b_low + a_low * b_high + a_low * b_low


@inlined
def _rounded(digits: int, fraction: float, exponent: int, powers: Float64s) -> float:
    """Return `(digits + fraction) * 10^exponent`, or NaN if the nearest float is in doubt."""
    if abs(exponent) > _MAX_EXPONENT:
        return math.nan
    if digits < _EXACT_DIGITS and -_EXACT_POWERS <= exponent <= 0:
        # Both are exact floats, so their quotient is rounded only once (Clinger, 1990).
        return digits / get_item(powers, 2 * (_MAX_EXPONENT - exponent))
    power = get_item(powers, 2 * (exponent + _MAX_EXPONENT))
    power_error = get_item(powers, 2 * (exponent + _MAX_EXPONENT) + 1)
    leading = float(digits)
    rest = float(digits - int(leading)) + fraction
    product = leading * power
    correction = _product_error(leading, power) + leading * power_error + rest * power
    low = product + (correction - product * _HAIR)
    high = product + (correction + product * _HAIR)
    return low if low == high else math.nan


@inlined
def scan_real(data: Bytes, start: int, powers: Float64s) -> tuple[float, int]:
    """Return the number at `start` and where it ends. It is NaN if it is absent or in doubt.

    Args:
        data: uint8. A line end must follow somewhere, since no bounds are checked.
        powers: From `powers_of_ten`.
    """
    is_negative = get_item(data, start) == _MINUS
    position = start + int(is_negative)
    n_digits = 0
    digits = 0  # The first 18 that count. The others go into `fraction`.
    fraction = 0.0
    place = 1.0
    exponent = 0
    n_points = 0
    while True:
        digit = digit_at(data, position)
        if digit <= 9:
            n_digits += 1
            if digits < _ROOM_FOR_A_DIGIT:
                digits = 10 * digits + digit
                exponent -= n_points
            else:
                place *= 0.1
                fraction += digit * place
                exponent += 1 - n_points
        elif get_item(data, position) == _POINT and not n_points:
            n_points = 1
        else:
            break
        position += 1

    if (get_item(data, position) | _LOWER_CASE_BIT) == _LOWER_E:
        sign = get_item(data, position + 1)
        position += 1 + int(sign == _MINUS) + int(sign == _PLUS)
        if digit_at(data, position) > 9:
            return math.nan, position
        written = 0
        while digit_at(data, position) <= 9 and written < _ROOM_FOR_A_DIGIT:
            written = 10 * written + digit_at(data, position)
            position += 1
        exponent += -written if sign == _MINUS else written
    value = _rounded(digits, fraction, exponent, powers) if n_digits else math.nan
    return -value if is_negative else value, position

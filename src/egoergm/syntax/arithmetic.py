"""These are R's operators and functions on numbers, for columns and for constants alike.

Each takes and returns arrays of floats. numpy and R both follow IEEE 754, so `Inf` and `NaN` mostly
need no care, and the functions here mend the cases in which the two differ. A function's parameters
have R's names, because a call's arguments are matched against them.
"""

from collections.abc import Callable

import numpy as np

from egoergm.arrays import Floats

# A float holds about this many decimal digits, so rounding to more of them changes nothing.
SIGNIFICANT_DIGITS = 15


def _power(base: Floats, exponent: Floats) -> Floats:
    # R takes −0 for 0, and gives a negative base a power only if the exponent is a whole number.
    result = np.power(base + 0.0, exponent)
    whole = np.isfinite(exponent) & (exponent == np.floor(exponent))
    return np.where((base < 0) & ~whole, np.nan, result)


def _whole_quotient(dividend: Floats, divisor: Floats) -> Floats:
    quotient = np.divide(dividend, divisor)
    return np.where(np.isfinite(quotient), np.floor_divide(dividend, divisor), quotient)


def _log(x: Floats, base: Floats | None = None) -> Floats:
    if base is None:
        return np.log(x)
    # The bases 2 and 10 have functions of their own, by which log(1000, 10) is exactly 3.
    return np.select([base == 2, base == 10], [np.log2(x), np.log10(x)], np.log(x) / np.log(base))


def _round(x: Floats, digits: Floats | None = None) -> Floats:
    """The nearer of the two numbers with these digits around x, or the even one if as near."""
    if digits is None:
        return np.rint(x)
    digits = np.floor(digits + 0.5).clip(-308, 308)
    scale = 10.0**digits
    size = np.abs(x)
    below = np.floor(size * scale)
    lower = below / scale
    upper = np.ceil(size * scale) / scale
    takes_lower = np.where(
        size - lower == upper - size, below % 2 == 0, size - lower < upper - size
    )
    rounded = np.copysign(np.where(takes_lower, lower, upper), x)
    # Left of the point a power of ten is exact, where its inverse is not.
    rounded = np.where(digits < 0, np.rint(rounded * scale) * 10.0**-digits, rounded)
    return np.where(size * scale >= 10.0**SIGNIFICANT_DIGITS, x, rounded)


def _of_x(function: Callable[[Floats], Floats]) -> Callable[[Floats], Floats]:
    """The function, with its one parameter called x."""
    return lambda x: function(x)


OPERATORS: dict[str, Callable[[Floats, Floats], Floats]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": _power,
    "%%": np.mod,
    "%/%": _whole_quotient,
}
FUNCTIONS: dict[str, Callable[..., Floats]] = {
    "abs": _of_x(np.abs),
    "ceiling": _of_x(np.ceil),
    "exp": _of_x(np.exp),
    "floor": _of_x(np.floor),
    "log": _log,
    "log10": _of_x(np.log10),
    "log1p": _of_x(np.log1p),
    "log2": _of_x(np.log2),
    "round": _round,
    "sign": _of_x(np.sign),
    "sqrt": _of_x(np.sqrt),
    "trunc": _of_x(np.trunc),
}

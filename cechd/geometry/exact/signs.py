"""Turns a polynomial, written once in plain Python, into machine code for its exact sign.

The polynomial is traced twice. The first trace evaluates it in doubles along with a bound on the
rounding error. Only if the value is within that bound of zero does the second run, in integers
wide enough never to overflow.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol, Self, cast

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

INPUT_LIMIT = 2**53
"""No argument may be larger than this, so that each is exact as a double."""

_UNIT_ROUNDOFF = 2.0**-53
_DOUBLE = ir.DoubleType()
_INT64 = ir.IntType(64)


class Term(Protocol):
    """What a polynomial may do with its arguments."""

    def __add__(self, other: Self) -> Self: ...
    def __sub__(self, other: Self) -> Self: ...
    def __mul__(self, other: Self) -> Self: ...


def exact_sign(polynomial: Callable[..., Term]) -> Callable[..., int]:
    """The sign (-1, 0 or 1) of `polynomial` at integer arguments, for use in compiled code."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        integers = cgutils.unpack_tuple(builder, arguments[0])
        rounded = cast(_Rounded, polynomial(*(_Rounded.of(builder, each) for each in integers)))
        sign = cgutils.alloca_once_value(builder, rounded.sign())
        with builder.if_then(rounded.is_doubtful(), likely=False):
            wide = polynomial(*(_Wide(builder, each, INPUT_LIMIT) for each in integers))
            builder.store(cast(_Wide, wide).sign(), sign)
        return builder.load(sign)

    def declare(typing_context: Any, *arguments: Any) -> Any:
        return types.int64(types.StarArgUniTuple(types.int64, len(arguments))), generate

    return cast(Callable[..., int], intrinsic(declare))


@dataclass
class _Rounded:
    """A double, and what bounds its error.

    Expanded into monomials, the computed value has each of them multiplied by at most `roundings`
    factors of (1 ± u). So it errs by at most about `roundings` · u · `magnitude`, the sum of the
    monomials' absolute values (Higham, Accuracy and Stability of Numerical Algorithms, §3.1).
    """

    builder: Any
    value: Any
    magnitude: Any
    roundings: int

    @classmethod
    def of(cls, builder: Any, integer: Any) -> Self:
        value = builder.sitofp(integer, _DOUBLE)
        return cls(builder, value, _absolute(builder, value), 0)

    def __add__(self, other: Self) -> "_Rounded":
        return self._sum(self.builder.fadd(self.value, other.value), other)

    def __sub__(self, other: Self) -> "_Rounded":
        return self._sum(self.builder.fsub(self.value, other.value), other)

    def __mul__(self, other: Self) -> "_Rounded":
        value = self.builder.fmul(self.value, other.value)
        magnitude = self.builder.fmul(self.magnitude, other.magnitude)
        return _Rounded(self.builder, value, magnitude, self.roundings + other.roundings + 1)

    def _sum(self, value: Any, other: Self) -> "_Rounded":
        magnitude = self.builder.fadd(self.magnitude, other.magnitude)
        return _Rounded(self.builder, value, magnitude, max(self.roundings, other.roundings) + 1)

    def is_doubtful(self) -> Any:
        # One rounding more covers the second-order terms, and those of the bound itself.
        factor = _DOUBLE((self.roundings + 1) * _UNIT_ROUNDOFF)
        error = self.builder.fmul(self.magnitude, factor)
        return self.builder.fcmp_ordered("<=", _absolute(self.builder, self.value), error)

    def sign(self) -> Any:
        positive = self.builder.fcmp_ordered(">", self.value, _DOUBLE(0))
        return self.builder.select(positive, _INT64(1), _INT64(-1))


@dataclass
class _Wide:
    """An integer of as many 64-bit words as the largest value it can take needs."""

    builder: Any
    value: Any
    largest: int

    def __add__(self, other: Self) -> "_Wide":
        return self._combine(self.builder.add, other, self.largest + other.largest)

    def __sub__(self, other: Self) -> "_Wide":
        return self._combine(self.builder.sub, other, self.largest + other.largest)

    def __mul__(self, other: Self) -> "_Wide":
        return self._combine(self.builder.mul, other, self.largest * other.largest)

    def _combine(self, operation: Callable[..., Any], other: Self, largest: int) -> "_Wide":
        width = ir.IntType(64 * (largest.bit_length() // 64 + 1))
        value = operation(*(self.builder.sext(term.value, width) for term in (self, other)))
        return _Wide(self.builder, value, largest)

    def sign(self) -> Any:
        above, below = (
            self.builder.zext(
                self.builder.icmp_signed(test, self.value, self.value.type(0)), _INT64
            )
            for test in (">", "<")
        )
        return self.builder.sub(above, below)


def _absolute(builder: Any, value: Any) -> Any:
    return builder.call(builder.module.declare_intrinsic("llvm.fabs", [_DOUBLE]), [value])

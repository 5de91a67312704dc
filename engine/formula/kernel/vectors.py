"""Writing LLVM IR on vectors of doubles, with its own exp and log: LLVM's own fall back to scalar calls."""

import math
import struct
from collections.abc import Sequence

from ..operations import QUANTILE_ABOVE, QUANTILE_BELOW
from .sobol import FIRST_MIXER, LATER_MIXERS

LANES = 8
LOG_OF_LEAST = -1022.5 * math.log(2)
REAL, MASK, WHOLE, WORD = (f"<{LANES} x {element}>" for element in ("double", "i1", "i64", "i32"))

DECLARATIONS = "\n".join(
    [
        *(f"declare {REAL} @llvm.{name}.v{LANES}f64({REAL})" for name in ("sqrt", "fabs", "floor")),
        f"declare {REAL} @llvm.fmuladd.v{LANES}f64({REAL}, {REAL}, {REAL})",
        f"declare {WORD} @llvm.bitreverse.v{LANES}i32({WORD})",
        f"declare double @llvm.vector.reduce.fadd.v{LANES}f64(double, {REAL})",
        f"declare double @llvm.vector.reduce.fmax.v{LANES}f64({REAL})",
    ]
)

# A Chebyshev fit of (exp(r) - 1) / r for |r| ≤ ln(2) / 2; it leaves exp good to 5e-16.
_EXP = (
    *(1.0000000000000013, 0.5000000000000001, 0.16666666666615237, 0.041666666666623824, 0.008333333367516108),
    *(0.0013888888917367081, 0.00019841190330031338, 2.4801521057868204e-05, 2.7632791582662333e-06),
    2.7620201591031547e-07,
)
_ATANH = tuple(2 / (2 * k + 1) for k in range(10))
_LN2_HIGH, _LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10
_ROUNDER = 1.5 * 2**52  # adding it leaves a whole number in the low bits


def _bits(value: float) -> int:
    return int(struct.unpack("<Q", struct.pack("<d", value))[0])


def real(value: float) -> str:
    return f"splat (double 0x{_bits(value):016X})"


def _whole(value: int) -> str:
    return f"splat (i64 {value})"


class Writer:
    """Collects instructions. Each method returns the name of the value that it made."""

    def __init__(self, prefix: str = "v") -> None:
        self.lines: list[str] = []
        self._prefix = prefix

    def line(self, text: str) -> None:
        self.lines.append(text)

    def value(self, instruction: str) -> str:
        name = f"%{self._prefix}{len(self.lines)}"
        self.lines.append(f"{name} = {instruction}")
        return name

    def address(self, base: str, index: int | str, element: str = "double") -> str:
        return self.value(f"getelementptr {element}, ptr {base}, i64 {index}")

    def load(self, address: str, kind: str = REAL) -> str:
        return self.value(f"load {kind}, ptr {address}, align 4")

    def store(self, value: str, address: str, kind: str = REAL) -> None:
        self.line(f"store {kind} {value}, ptr {address}, align 4")

    def counting_from(self, first: str) -> str:
        """Return a whole number and those that follow it, one in each lane."""
        lanes = "<" + ", ".join(f"double {lane}.0" for lane in range(LANES)) + ">"
        return self.arithmetic("fadd", self.spread(self.value(f"sitofp i64 {first} to double")), lanes)

    def spread(self, scalar: str, element: str = "double") -> str:
        vector = f"<{LANES} x {element}>"
        first = self.value(f"insertelement {vector} poison, {element} {scalar}, i32 0")
        return self.value(f"shufflevector {vector} {first}, {vector} poison, {WORD} zeroinitializer")

    def arithmetic(self, instruction: str, a: str, b: str) -> str:
        return self.value(f"{instruction} contract {REAL} {a}, {b}")

    def intrinsic(self, name: str, *args: str) -> str:
        return self.value(f"call {REAL} @llvm.{name}.v{LANES}f64({', '.join(f'{REAL} {arg}' for arg in args)})")

    def multiply_add(self, a: str, b: str, c: str) -> str:
        return self.intrinsic("fmuladd", a, b, c)

    def compare(self, predicate: str, a: str, b: str) -> str:
        return self.value(f"fcmp {predicate} {REAL} {a}, {b}")

    def select(self, mask: str, chosen: str, otherwise: str) -> str:
        return self.value(f"select {MASK} {mask}, {REAL} {chosen}, {REAL} {otherwise}")

    def larger(self, a: str, b: str) -> str:
        return self.select(self.compare("olt", a, b), b, a)

    def unknown_where_either_is(self, a: str, b: str, otherwise: str) -> str:
        return self.select(self.compare("uno", a, b), real(math.nan), otherwise)

    def reduce(self, how: str, x: str) -> str:
        start = "double 0.0, " if how == "fadd" else ""
        return self.value(f"call reassoc double @llvm.vector.reduce.{how}.v{LANES}f64({start}{REAL} {x})")

    def _polynomial(self, x: str, coefficients: Sequence[float]) -> str:
        """Even and odd powers go in two chains, which the processor runs side by side."""
        square = self.arithmetic("fmul", x, x)
        chains = []
        for half in (coefficients[0::2], coefficients[1::2]):
            chain = real(half[-1])
            for coefficient in reversed(half[:-1]):
                chain = self.multiply_add(chain, square, real(coefficient))
            chains.append(chain)
        return self.multiply_add(chains[1], x, chains[0])

    def _exp_parts(self, x: str, bias: int, ln2: Sequence[float]) -> tuple[str, str]:
        """Return exp(r) and 2^(k + bias - 1023), where x = k ln 2 + r."""
        rounded = self.multiply_add(x, real(1 / math.log(2)), real(_ROUNDER + bias))
        k, r = self.value(f"fsub {REAL} {rounded}, {real(_ROUNDER + bias)}"), x
        for part in ln2:
            r = self.multiply_add(k, real(-part), r)
        exponent = self.value(f"shl {WHOLE} {self.value(f'bitcast {REAL} {rounded} to {WHOLE}')}, {_whole(52)}")
        near_one = self.multiply_add(self._polynomial(r, _EXP), r, real(1))
        return near_one, self.value(f"bitcast {WHOLE} {exponent} to {REAL}")

    def exp_moderate(self, x: str) -> str:
        """For x below 700, and as exact as x itself is.

        Gives 0 below `LOG_OF_LEAST`, where the power of 2 has no exponent left. The denormal numbers beyond that are
        slow, and count for nothing in a sum.
        """
        return self.arithmetic("fmul", *self._exp_parts(self.larger(x, real(-709)), 1023, [math.log(2)]))

    def exp(self, x: str) -> str:
        near_one, half_scale = self._exp_parts(x, 1022, [_LN2_HIGH, _LN2_LOW])  # so that 2^1024 is never formed
        product = self.arithmetic("fmul", self.arithmetic("fadd", near_one, near_one), half_scale)
        product = self.select(self.compare("olt", x, real(-707)), real(0), product)
        return self.select(self.compare("ogt", x, real(709.782712893384)), real(math.inf), product)

    def log_normal_range(self, x: str) -> str:
        """For a positive, finite number that is not denormal, or NaN."""
        moved = self.value(f"add {WHOLE} {self.value(f'bitcast {REAL} {x} to {WHOLE}')}, {_whole(_ROOT_SHIFT)}")
        exponent = self.value(f"or {WHOLE} {self.value(f'lshr {WHOLE} {moved}, {_whole(52)}')}, {_whole(_bits(2**52))}")
        k = self.value(f"fsub {REAL} {self.value(f'bitcast {WHOLE} {exponent} to {REAL}')}, {real(2**52 + 1023)}")
        fraction = self.value(f"and {WHOLE} {moved}, {_whole(2**52 - 1)}")
        m = self.value(f"bitcast {WHOLE} {self.value(f'add {WHOLE} {fraction}, {_whole(_ROOT_HALF)}')} to {REAL}")
        s = self.arithmetic("fdiv", self.arithmetic("fsub", m, real(1)), self.arithmetic("fadd", m, real(1)))
        series = self._polynomial(self.arithmetic("fmul", s, s), _ATANH)
        whole = self.multiply_add(k, real(math.log(2)), self.arithmetic("fsub", x, x))  # x - x carries a NaN over
        return self.multiply_add(s, series, whole)

    def log(self, x: str) -> str:
        tiny = self.compare("olt", x, real(1e-300))
        lifted = self.log_normal_range(self.select(tiny, self.arithmetic("fmul", x, real(2.0**100)), x))
        result = self.arithmetic("fsub", lifted, self.select(tiny, real(100 * math.log(2)), real(0)))
        for predicate, edge, there in (("oeq", math.inf, math.inf), ("oeq", 0, -math.inf), ("olt", 0, math.nan)):
            result = self.select(self.compare(predicate, x, real(edge)), real(there), result)
        return result

    def normal_quantile(self, share: str) -> str:
        is_low = self.compare("olt", share, real(0.5))
        tail = self.select(is_low, share, self.arithmetic("fsub", real(1), share))
        t = self.intrinsic("sqrt", self.arithmetic("fmul", self.log_normal_range(tail), real(-2)))
        ratio = self.arithmetic("fdiv", self._polynomial(t, QUANTILE_ABOVE), self._polynomial(t, QUANTILE_BELOW))
        return self.select(is_low, self.arithmetic("fsub", ratio, t), self.arithmetic("fsub", t, ratio))

    def scrambled(self, points: str, added: str, multiplier: str) -> str:
        """The same as `sobol.Draws.uniform`."""

        def mixed(x: str, mixer: int) -> str:
            return self.value(f"xor {WORD} {x}, {self.value(f'mul {WORD} {x}, splat (i32 {mixer})')}")

        x = self.value(f"add {WORD} {mixed(points, FIRST_MIXER)}, {added}")
        x = self.value(f"mul {WORD} {x}, {multiplier}")
        for mixer in LATER_MIXERS:
            x = mixed(x, mixer)
        x = self.value(f"call {WORD} @llvm.bitreverse.v{LANES}i32({WORD} {x})")
        signed = self.value(f"xor {WORD} {x}, splat (i32 {-(2**31)})")  # x86 converts only signed words quickly
        return self.multiply_add(self.value(f"sitofp {WORD} {signed} to {REAL}"), real(2.0**-32), real(0.5 + 2.0**-33))


_ROOT_HALF = _bits(math.sqrt(0.5))
_ROOT_SHIFT = _bits(1.0) - _ROOT_HALF  # so that the fraction falls between √½ and √2

"""Formulas for people to differentiate and read: exact constants, and kinks without deltas."""

import math
from fractions import Fraction

import sympy

from dualsolve.symbolic.expressions import SAME, Simplified, number
from dualsolve.symbolic.kernels.derivation import Expr, with_slopes
from dualsolve.symbolic.shapes import Step

WORKING_DIGITS = 30  # With these to spare, 3*0.12345 comes out as 0.37035.
# A multiple of pi, or a square root, is recognized up to these. A match by chance is rare,
# and would change only the last bits.
SIMPLE_NUMERATOR, SIMPLE_DENOMINATOR = 10**5, 100
SHORT_NUMERATOR, SHORT_DENOMINATOR = 20, 8  # 3/8 stays a fraction; 3/10 and 41/2 become decimals.
LONG_DENOMINATOR = 1000  # Beyond it, even a recurring decimal reads better than its fraction.
SHORT_CONSTANT = 8  # operations; 2*sqrt(3)/pi stays as it is
EXACT_EXPONENT = 100  # Beyond it, an exact power of a coefficient has too many digits.
FLOAT_DIGITS = 17  # These tell any two floats apart.

# The derivatives are those away from the kink. sympy's own would have Dirac deltas, and the real
# and imaginary parts of the arguments.
heaviside = with_slopes("heaviside", lambda a: [0])
signum = with_slopes("signum", lambda a: [0])
absolute = with_slopes("absolute", lambda a: [signum(a)])
largest: Expr = with_slopes("largest", lambda *pieces: _where_each_wins(pieces, largest, 1))
least: Expr = with_slopes("least", lambda *pieces: _where_each_wins(pieces, least, -1))
# sympy's own would turn exp(x - 1000.5) into 3.1e-435*exp(x).
exponential: Expr = with_slopes("exp", lambda a: [exponential(a)])
STAND_INS = heaviside, signum, absolute, largest, least, exponential
FOR_PRINT = {
    sympy.exp: exponential,
    heaviside: sympy.Heaviside,
    signum: sympy.sign,
    absolute: sympy.Abs,
    largest: sympy.Max,
    least: sympy.Min,
}


def _where_each_wins(pieces: tuple[Expr, ...], best: Expr, sign: int) -> list[Expr]:
    rivals = [pieces[:k] + pieces[k + 1 :] for k in range(len(pieces))]
    return [
        heaviside(sign * (piece - (best(*others) if len(others) > 1 else others[0])))
        for piece, others in zip(pieces, rivals, strict=True)
    ]


def _simple(value: float) -> Expr | None:
    """The fraction of small integers that this is, but for rounding."""
    if not 1 / SIMPLE_DENOMINATOR <= abs(value) <= SIMPLE_NUMERATOR:
        return None
    fraction = Fraction(value).limit_denominator(SIMPLE_DENOMINATOR)
    is_same = abs(fraction - value) <= 2 * SAME * abs(value)
    is_simple = abs(fraction.numerator) <= SIMPLE_NUMERATOR
    return sympy.Rational(fraction) if is_same and is_simple else None


def _power(base: Expr, exponent: Expr) -> Expr:
    """Exact only where that is short, or sympy would work out every digit of 3^p in (3*x)^p."""
    factor, rest = base.as_coeff_Mul()
    if factor.is_Rational and max(abs(factor.p), factor.q) > 1 / SAME:
        base = sympy.Float(factor, WORKING_DIGITS) * rest
    is_short = exponent.is_Rational and exponent.q <= SHORT_DENOMINATOR
    is_exact = is_short and abs(exponent) <= EXACT_EXPONENT
    return base ** (exponent if is_exact else exponent.evalf(WORKING_DIGITS))


class Readable(Simplified):
    def number(self, value: float) -> Expr:
        """The reader has worked out pi/2 and sqrt(3), so they are recognized by their values."""
        value = float(value)
        if not math.isfinite(value):
            return sympy.nan
        if (exact := number(value)).is_Rational:
            return exact
        for unit in (sympy.pi, 1 / sympy.pi):
            if multiple := _simple(value / float(unit)):
                return multiple * unit
        if square := _simple(value * value):
            return sympy.sqrt(square) * (1 if value > 0 else -1)
        return sympy.Float(repr(value), WORKING_DIGITS)

    def operation(self, step: Step, operands: list[Expr]) -> Expr:
        if step.operation == "sign":
            return signum(*operands)
        if step.operation == "exp" and operands[0].has(sympy.Float):
            return exponential(*operands)
        if step.operation in ("power", "raise"):
            return _power(operands[0], operands[1] if operands[1:] else number(step.literal))
        return super().operation(step, operands)

    def maximum(self, pieces: list[tuple[float, Expr]]) -> Expr:
        """The graph has |a| as max(a, -a), and min(a, b) as -max(-a, -b)."""
        pieces = list(dict.fromkeys(pieces))  # Equal pieces would be tied everywhere.
        signs, formulas = zip(*pieces, strict=True)
        if len(pieces) == 1:
            return int(signs[0]) * formulas[0]
        if signs == (1, -1) and formulas[0] == formulas[1]:
            return absolute(formulas[0])
        if max(signs) < 0:
            return -least(*formulas)
        return largest(*(int(sign) * formula for sign, formula in pieces))


def for_print(formula: Expr, digits: int | None = None) -> Expr:
    """With sympy's names for the kinks, and each constant exact only where that is short.

    Without `digits`, a decimal has all those of a float. Nothing is evaluated again.
    """
    if formula.is_Symbol:
        return formula
    if not formula.free_symbols and not formula.has(*STAND_INS):
        return _constant(formula, digits)
    if (formula.is_Add or formula.is_Mul) and formula.free_symbols:
        constant, rest = formula.as_independent(*formula.free_symbols, as_Add=formula.is_Add)
        shown = formula.func.make_args(for_print(constant, digits))
        others = [for_print(each, digits) for each in formula.func.make_args(rest)]
        parts = [each for each in shown if each != formula.func.identity] + others
        return formula.func(*parts, evaluate=False)
    arguments = [for_print(each, digits) for each in formula.args]
    return FOR_PRINT.get(formula.func, formula.func)(*arguments, evaluate=False)


def _constant(value: Expr, digits: int | None) -> Expr:
    is_short = not value.has(sympy.Float) and sympy.count_ops(value) <= SHORT_CONSTANT
    if is_short and all(map(_reads_well, value.atoms(sympy.Rational))):
        return value
    rounded = float(value)
    if not 0 < abs(rounded) < math.inf:
        return value.evalf(digits or WORKING_DIGITS)
    if (exact := number(rounded)).is_Rational and _reads_well(exact):
        return exact
    return sympy.Float(f"{rounded:.{digits}g}" if digits else repr(rounded), FLOAT_DIGITS)


def _reads_well(fraction: Expr) -> bool:
    p, q = abs(fraction.p), fraction.q
    if q == 1:
        return bool(p < 1 / SAME)
    is_decimal = 10**WORKING_DIGITS % q == 0
    return bool(
        p <= SHORT_NUMERATOR and q <= SHORT_DENOMINATOR if is_decimal else q <= LONG_DENOMINATOR
    )

"""The values of the functions that NumPy lacks, with their limits at the ends of their domains."""

from typing import Any

import numpy as np

FAR = 800.0  # beyond which exp overflows, or vanishes


def _scipy() -> Any:
    from scipy import special  # slow to import, and seldom needed

    return special


def _from_zero(a: Any) -> Any:
    """NaN below zero, so that no step crosses a pole of the gamma function."""
    return np.where(a >= 0, np.abs(a), np.nan)


def erf(a: Any) -> Any:
    return _scipy().erf(a)


def lgamma(a: Any) -> Any:
    return _scipy().gammaln(_from_zero(a))


def digamma(a: Any) -> Any:
    return _scipy().digamma(_from_zero(a))


def trigamma(a: Any) -> Any:
    return np.where(a == np.inf, 0.0, _scipy().zeta(2.0, _from_zero(a)))


def sech(a: Any) -> Any:
    return 1 / np.cosh(a)


def logistic(a: Any) -> Any:
    return 1 / (1 + np.exp(-a))


def xlogx(a: Any) -> Any:
    return a * np.log(np.where(a == 0, 1.0, a))


def exprel(a: Any) -> Any:
    """(exp(a) - 1)/a."""
    return np.where(a == 0, 1.0, np.expm1(a) / np.where((a == 0) | (a > FAR), 1.0, a))[()]


def log_mean(a: Any, b: Any) -> Any:
    is_a_larger = np.abs(a) >= np.abs(b)
    larger, smaller = np.where(is_a_larger, a, b), np.where(is_a_larger, b, a)
    ratio = np.divide(smaller, larger)
    logs = np.log(np.abs(smaller)) - np.log(np.abs(larger))  # for a ratio that has underflowed
    mean = larger * exprel(np.where(np.abs(ratio) < np.exp(-FAR / 2), logs, np.log(ratio)))
    mean = np.where(np.isinf(larger) | (a == b), larger, mean)
    return np.where(np.sign(a) * np.sign(b) < 0, np.nan, np.where(smaller == 0, 0.0, mean))[()]


def moment(k: Any, a: Any) -> Any:
    """∫ sᵏ·exp(a·s) ds over [0, 1]. For k = 0 it is exprel, and each is the slope of the last."""
    return _kummer(k + 1, k + 2, a) / (k + 1)


def tapered(k: Any, a: Any) -> Any:
    """∫ sᵏ·(1 - s)·exp(a·s) ds over [0, 1]."""
    return _kummer(k + 1, k + 3, a) / ((k + 1) * (k + 2))


def _kummer(p: Any, q: Any, a: Any) -> Any:
    # SciPy's series takes time in proportion to a large positive argument.
    finite = _scipy().hyp1f1(p, q, np.where(a == -np.inf, 0.0, np.minimum(a, FAR)))
    return np.where(a == -np.inf, 0.0, finite)

"""The log-mean (a - b)/log(a/b), which as written is 0/0 where a = b, and noise nearby.

It equals b·exprel(log(a/b)), where exprel(t) = (eᵗ - 1)/t is smooth through t = 0.
"""

from itertools import product

from dualsolve.language.syntax import Call, Expression, Product, Sum, sum_of

Factors = tuple[tuple[int, Expression], ...]


def _opposed(parts: Factors) -> tuple[Expression, Expression] | None:
    """a and b, of a - b or of a/b."""
    by_sign = dict(parts)
    return (by_sign[1], by_sign[-1]) if len(parts) == len(by_sign) == 2 else None


def _logarithm_of(node: Expression) -> Expression | None:
    return node.arguments[0] if isinstance(node, Call) and node.function in ("log", "ln") else None


def _log_ratio(node: Expression) -> tuple[Expression, Expression] | None:
    """a and b, of log(a/b) or of log(a) - log(b)."""
    if isinstance(ratio := _logarithm_of(node), Product):
        return _opposed(ratio.factors)
    if isinstance(node, Sum) and (logs := _opposed(node.terms)):
        a, b = map(_logarithm_of, logs)
        return (a, b) if a and b else None
    return None


def _signed_terms(node: Expression, sign: int = 1) -> list[tuple[str, int]]:
    if not isinstance(node, Sum):
        return [("".join(node.text.split()), sign)]
    return sorted(each for inner, term in node.terms for each in _signed_terms(term, sign * inner))


def with_smooth_log_means(factors: Factors) -> Factors:
    """The factors of the same product."""
    logs = {k: pair for k, (_, node) in enumerate(factors) if (pair := _log_ratio(node))}
    for (k, (a, b)), sign in product(logs.items(), (1, -1)):
        power, log = factors[k]
        wanted = _signed_terms(sum_of((sign, a), (-sign, b)))
        for j, (other_power, node) in enumerate(factors):
            if other_power == -power and _signed_terms(node) == wanted:
                exprel = Call(f"exprel({log.text})", log.names, "exprel", (log,))
                mean = (-power, b if sign > 0 else sum_of((-1, b))), (-power, exprel)
                rest = tuple(each for i, each in enumerate(factors) if i not in (j, k))
                return with_smooth_log_means(rest) + mean
    return factors

"""Rewrites u·log(u) in a shape as one function. As a product it is 0·∞ at u = 0, with no floor."""

from functools import cache

from dualsolve.symbolic.shapes import Shape, Step

Factors = list[tuple[int, int]]  # each step with its power, 1 or -1


@cache
def with_entropies(shape: Shape) -> Shape:
    """The same function, where the first is defined. Steps that it no longer needs are left in."""
    rewriter = _Rewriter()
    placed: list[int] = []
    for step in shape:
        placed.append(rewriter.add(step._replace(operands=tuple(placed[k] for k in step.operands))))
    return tuple(rewriter.steps[: placed[-1] + 1])


class _Rewriter:
    def __init__(self) -> None:
        self.steps: list[Step] = []

    def step(self, operation: str, *operands: int) -> int:
        self.steps.append(Step(operation, operands))
        return len(self.steps) - 1

    def add(self, step: Step) -> int:
        self.steps.append(step)
        whole = len(self.steps) - 1
        factors = self.factors(whole) if step.operation == "*" else []
        for i, (u, power) in enumerate(factors):
            for j, (v, other_power) in enumerate(factors):
                if i != j and power == other_power == 1 and self.has_log_of(u, v):
                    others = [each for k, each in enumerate(factors) if k not in (i, j)]
                    return self.multiplied(self.times(u, v), others)
        return whole

    def factors(self, k: int, power: int = 1) -> Factors:
        operation, operands, _ = self.steps[k]
        if operation not in ("*", "/"):
            return [(k, power)]
        second = power if operation == "*" else -power
        return self.factors(operands[0], power) + self.factors(operands[1], second)

    def multiplied(self, k: int, factors: Factors) -> int:
        for factor, power in factors:
            k = self.step("*" if power > 0 else "/", k, factor)
        return k

    def has_log_of(self, u: int, v: int) -> bool:
        """Whether v is the log of a multiple of u, or a sum with one among its terms."""
        operation, operands, _ = self.steps[v]
        if operation in ("log", "ln"):
            return (u, 1) in self.factors(operands[0])
        return operation in ("+", "-", "negate") and any(self.has_log_of(u, k) for k in operands)

    def times(self, u: int, v: int) -> int:
        operation, operands, _ = self.steps[v]
        if not self.has_log_of(u, v):
            return self.step("*", u, v)
        if operation in ("+", "-", "negate"):
            return self.step(operation, *[self.times(u, k) for k in operands])
        others = self.factors(operands[0])  # u·log(u·w) is xlogx(u·w)/w
        others.remove((u, 1))
        return self.multiplied(self.step("xlogx", operands[0]), [(k, -p) for k, p in others])

"""Seeded random convex problems, as text and as numbers."""

from dataclasses import dataclass

import numpy as np


@dataclass
class Separable:
    """Minimize sum(a*x²/2 + b*x + e*exp(x)) with A x = p, B x <= q and |x| <= 3."""

    seed: int
    n: int = 6
    is_quadratic: bool = False
    is_linear: bool = False
    equalities: int = 2

    def __post_init__(self):
        random, n = np.random.default_rng(self.seed), self.n
        self.a = random.uniform(1, 3, n).round(2) * (not self.is_linear)
        self.b = random.uniform(-4, 4, n).round(2)
        self.e = random.uniform(0, 0.5, n).round(2) * (not (self.is_quadratic or self.is_linear))
        self.A, self.B = (random.normal(size=(m, n)).round(2) for m in (self.equalities, 3))
        inside = random.uniform(-1, 1, n)
        self.p, self.q = (self.A @ inside).round(3), (self.B @ inside + 0.3).round(3)

    def text(self, start=None):
        data = {
            name: getattr(self, name).tolist() for name in "abeBq" + "Ap" * bool(self.equalities)
        }
        rows = [f"h[k in 1..{self.equalities}]: sum(A[k, i]*x[i] for i in 1..n) == p[k]"]
        rows = [*rows[: self.equalities], "g[k in 1..3]: sum(B[k, i]*x[i] for i in 1..n) <= q[k]"]
        lines = [
            f"parameters: {data | {'n': self.n}}",
            "variables:\n  x[n]: {lower: -3, upper: 3}",
            "minimize: sum(a[i]*x[i]^2/2 + b[i]*x[i] + e[i]*exp(x[i]) for i in 1..n)",
            "subject_to:",
            *(f"  {row}" for row in rows),
        ]
        return "\n".join(
            lines + ([] if start is None else [f"multipliers: {list(map(float, start))}"])
        )

    def f(self, x):
        return self.a @ x**2 / 2 + self.b @ x + self.e @ np.exp(x)

    def rows(self, x):
        return np.r_[self.A @ x - self.p, self.B @ x - self.q]

    def multipliers(self, seed):
        y = np.random.default_rng([self.seed, seed]).normal(size=self.equalities + 3)
        return np.r_[y[: self.equalities], np.abs(y[self.equalities :])]

    def reference(self):
        """By SciPy's SLSQP."""
        from scipy.optimize import minimize

        rows = [{"type": "ineq", "fun": lambda x: self.q - self.B @ x}]
        rows += [{"type": "eq", "fun": lambda x: self.A @ x - self.p}] * bool(self.equalities)
        found = minimize(
            self.f, np.zeros(self.n), jac=lambda x: self.a * x + self.b + self.e * np.exp(x),
            bounds=[(-3, 3)] * self.n, constraints=rows, method="SLSQP", tol=1e-13,
        )  # fmt: skip
        return found.x, found.fun


def stacked(families):
    return np.concatenate([np.ravel(values) for values in families.values()])

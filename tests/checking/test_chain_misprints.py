"""What the notes on Luenberger and Ye's Table 14.1 claim, from the book's formulas alone."""

import numpy as np
from conftest import PAPERS
from pytest import approx
from scipy.optimize import brentq

from dualsolve.loading.expectations import read_expectations
from dualsolve.loading.source import Source

COSTS = 20.5 - np.arange(1, 21)


def dual(y):
    return -16 * y[1] - np.hypot(COSTS + y[0], y[1]).sum()


def links(y):
    return -(COSTS + y[0]) / np.hypot(COSTS + y[0], y[1])  # (14.30)


def gradient(y):
    return np.array([links(y).sum(), np.sqrt(1 - links(y) ** 2).sum() - 16])


def ascent(first_share):
    y, values = np.zeros(2), []
    for share in [first_share, *[1] * 8]:
        d = gradient(y)
        y = y + share * brentq(lambda t, y, d: gradient(y + t * d) @ d, 0, 20, (y, d)) * d
        values.append(dual(y))
    return values


def cells(prefix):
    sections = Source.open(str(PAPERS / "luenberger-ye-table-14-1.yaml")).sections
    chosen = [c for c in read_expectations(sections).runs[0].cells if c.name.startswith(prefix)]
    return np.array([[float(c.printed), float(c.wanted)] for c in chosen]).T


def test_the_rows():
    printed, right = cells("dual")[:, 1:]
    assert ascent(1) == approx(right, abs=5e-6, rel=0)
    assert ascent(1.00036)[:2] == approx(printed[:2], abs=5e-6, rel=0)


def test_the_final_solution():
    (printed, right), (printed_links, right_links) = cells(("lambda", "mu")), cells("y")
    assert gradient(right) == approx([0, 0], abs=1e-6)
    assert gradient(printed) == approx([8.0e-4, 1.1e-3], rel=0.05)
    assert dual(right) - dual(printed) == approx(1.1e-6, rel=0.05)
    assert links(printed)[:10] == approx(printed_links, abs=2e-7, rel=0)
    assert links(right)[:10] == approx(right_links, abs=5e-7, rel=0)

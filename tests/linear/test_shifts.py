"""Which shift moves after a failed solve."""

import math

from dualsolve.linear.shifts import LEAST_SHIFT, MOST_SHIFT, Causes, Shifts

SPOILT, ZERO_PIVOT = Causes(1.0, 0.0, 0.0), Causes(math.nan, math.nan, math.nan)
BY_PRIMAL, BY_DUAL = Causes(0.0, 1e-4, 1e-9), Causes(0.0, 1e-9, 1e-4)


def raised():
    shifts = Shifts()
    assert shifts.mend(SPOILT, 0.0) and shifts.mend(SPOILT, 0.0)
    shifts.renew()
    return shifts, dict(shifts.size)


def test_a_later_matrix_lowers_the_shift_that_is_at_fault():
    for causes, side, other in ((BY_PRIMAL, "primal", "dual"), (BY_DUAL, "dual", "primal")):
        shifts, before = raised()
        assert shifts.mend(causes, 0.0)
        assert shifts.size[side] < before[side] and shifts.size[other] == before[other]


def test_a_lowering_that_spoils_the_factors_is_undone_and_not_repeated():
    shifts, before = raised()
    assert shifts.mend(BY_DUAL, 0.0) and shifts.mend(SPOILT, 0.0)
    assert all(math.isclose(shifts.size[side], before[side]) for side in before)
    assert not shifts.mend(BY_DUAL, 0.0)


def test_a_zero_pivot_is_first_met_row_by_row():
    shifts = Shifts()
    assert shifts.mend(ZERO_PIVOT, 0.0)
    assert shifts.outweigh_rounding and max(shifts.size.values()) == LEAST_SHIFT


def test_the_search_ends_whatever_it_is_told():
    for turns in ([ZERO_PIVOT], [BY_DUAL], [BY_PRIMAL, SPOILT], [SPOILT, BY_DUAL, BY_PRIMAL]):
        shifts = raised()[0]
        assert not all(shifts.mend(turns[k % len(turns)], 0.0) for k in range(30))
        assert shifts.size["primal"] <= 101 * MOST_SHIFT

"""The RHS, RANGES and BOUNDS sections of an MPS file."""

import logging
from typing import NamedTuple

import numpy as np

from dualsolve.core.arrays import Indices, Mask, Vector
from dualsolve.core.errors import excerpt
from dualsolve.loading.matrices import INFINITY, SEMI_CONTINUOUS
from dualsolve.loading.mps_records import Fields, Records, spelt

log = logging.getLogger("dualsolve")

NO_SUCH_ROW = "no such name under ROWS"
NO_SUCH_COLUMN = "no such name under COLUMNS"
GIVEN, UNCHANGED = 2.0, np.nan  # in place of a bound: the value on the line, or none
# What each kind of bound makes of the lower and the upper bound, and whether it makes an integer.
BOUND_KINDS = {
    "UP": (UNCHANGED, GIVEN, False), "LO": (GIVEN, UNCHANGED, False), "FX": (GIVEN, GIVEN, False),
    "UI": (UNCHANGED, GIVEN, True), "LI": (GIVEN, UNCHANGED, True), "BV": (0.0, 1.0, True),
    "MI": (-np.inf, UNCHANGED, False), "PL": (UNCHANGED, np.inf, False),
    "FR": (-np.inf, np.inf, False),
}  # fmt: skip


class Bounds(NamedTuple):
    """The lines of BOUNDS. `sides` has a lower and an upper bound for each, or UNCHANGED."""

    sets: Fields
    columns: Fields
    sides: Vector
    integer: Mask


def repeats(keys: Indices) -> Mask:
    """Which keys have come before."""
    is_repeat = np.ones(len(keys), bool)
    is_repeat[np.unique(keys, return_index=True)[1]] = False
    return is_repeat


def row_values(records: Records, rows: dict[str, int], keyword: str) -> Vector:
    """What RHS or RANGES gives each row; NaN where it gives nothing."""
    records = records.uncommented(2, rows)
    has_set = records.widths % 2
    owners, names, texts = records.pairs(has_set)
    # A line that has lost a value looks like one without a set's name.
    lacks_value = (has_set == 0) & (records.field(0).found_in(rows) < 0)
    records.require(~lacks_value, "a set's name, then names under ROWS, each with a value")
    indices, values = names.looked_up(rows, NO_SUCH_ROW), _unlimited(texts.numbers())
    kept = _first_set(_set_names(records, 0, has_set == 1)[owners], indices, keyword)
    names[kept].refuse(repeats(indices[kept]), f"a duplicate value under {keyword}; keep one")
    given = np.full(len(rows), np.nan)
    given[indices[kept]] = values[kept]
    return given


def row_limits(kinds: Fields, sides: Vector, spans: Vector) -> tuple[Vector, Vector]:
    is_below, is_above = kinds.words == "L", kinds.words == "G"
    sides, has_span = np.where(np.isnan(sides), 0.0, sides), ~np.isnan(spans)
    lower, upper = np.where(is_below, -np.inf, sides), np.where(is_above, np.inf, sides)
    downwards = has_span & (is_below | (~is_above & (spans < 0)))
    with np.errstate(invalid="ignore"):  # a range about an infinite side is refused later
        lower = np.where(downwards, sides - abs(spans), lower)
        upper = np.where(has_span & ~downwards, sides + abs(spans), upper)
    return _unlimited(lower), _unlimited(upper)


def bound_lines(records: Records, columns: dict[str, int]) -> Bounds:
    kinds = records.field(0).upper()
    codes = kinds.found_in({kind: k for k, kind in enumerate([*BOUND_KINDS, "SC", "SI"])})
    for k in np.flatnonzero(codes >= len(BOUND_KINDS))[:1].tolist():
        raise records.place(k).error(SEMI_CONTINUOUS)
    records.require(codes >= 0, f"a kind of bound first: {', '.join(BOUND_KINDS)}")
    effects = np.array(list(BOUND_KINDS.values()))[codes]
    sides, needs_value = effects[:, :2], (effects[:, :2] == GIVEN).any(axis=1)
    records = records.uncommented(3, ())
    widths = records.widths
    # With three words, either the set's name or the value is left out.
    is_column, has_three = np.zeros((2, len(records)), bool), widths == 3
    is_column[:, has_three] = [records[has_three].field(k).found_in(columns) >= 0 for k in (1, 2)]
    has_set = (widths == 4) | (has_three & ~needs_value & (is_column[1] | ~is_column[0]))
    lacks_value = needs_value & ((widths == 2) | (~has_set & is_column[1] & ~is_column[0]))
    records.require((widths <= 4) & ~lacks_value, "a kind, a set's name, a column and a value")
    values = np.zeros(len(records))
    values[needs_value] = records.field(widths - 1)[needs_value].numbers()
    sides = np.where(sides == GIVEN, _unlimited(values)[:, None], sides)
    names = records.field(1 + has_set)
    return Bounds(_set_names(records, 1, has_set), names, sides, effects[:, 2] != 0)


def column_bounds(
    bounds: Bounds, columns: dict[str, int], marked: Mask
) -> tuple[Vector, Vector, Mask]:
    """The lower and upper bounds, and the integers: those `marked` under COLUMNS, and more."""
    indices = bounds.columns.looked_up(columns, NO_SUCH_COLUMN)
    lines, side = np.nonzero(~np.isnan(bounds.sides))
    keys = 2 * indices[lines] + side
    kept = _first_set(bounds.sets[lines], keys, "BOUNDS")
    lines, keys, values = lines[kept], keys[kept], bounds.sides[lines, side][kept]
    both = np.tile([0.0, np.inf], len(columns))
    again = repeats(keys)
    both[keys[~again]] = values[~again]
    for k in np.flatnonzero(again).tolist():
        # FR and then UP says one thing in two steps. Of two values, readers differ in which wins.
        if np.isfinite(before := both[keys[k]]) and before != values[k]:
            raise bounds.columns.place(lines[k]).error(
                f"a duplicate {('lower', 'upper')[keys[k] % 2]} bound, {values[k]:g} after "
                f"{before:g}; keep one"
            )
        if before == values[k] and k == again.argmax():
            log.warning("%s: this bound is repeated", bounds.columns.place(lines[k]))
        both[keys[k]] = values[k]
    lower, upper = both.reshape(-1, 2).T.copy()
    is_binary, integer = marked.copy(), marked.copy()
    is_binary[indices[lines]] = False
    integer[indices[lines[bounds.integer[lines]]]] = True
    if is_binary.any():
        log.warning(
            "%s: %s: an integer with no line under BOUNDS is taken as 0 or 1; add UP or PL",
            bounds.columns.file,
            excerpt(spelt(list(columns)[is_binary.argmax()])),
        )
    return lower, np.where(is_binary, 1.0, upper), integer


def _unlimited(values: Vector) -> Vector:
    return np.where(abs(values) >= INFINITY, np.copysign(np.inf, values), values)


def _set_names(records: Records, position: int, has_set: Mask) -> Fields:
    names = records.field(position)
    return Fields(names.file, np.where(has_set, names.words, ""), names.lines)


def _first_set(sets: Fields, keys: Indices, keyword: str) -> Mask:
    """Which entries belong to the first set. Those that name none belong to the one above."""
    is_named = sets.words != ""
    if not is_named.any():
        return np.ones(len(sets), bool)
    above = np.maximum.accumulate(np.where(is_named, np.arange(len(sets)), is_named.argmax()))
    first = sets.words[is_named.argmax()]
    kept: Mask = sets.words[above] == first
    if kept.all():
        return kept
    # A set that restates the first is an alternative to it. One that only adds to it may be a slip.
    restating = set(sets.words[above][~kept & np.isin(keys, keys[kept])])
    is_addition = ~kept & is_named & (sets.found_in(dict.fromkeys(restating, 0)) < 0)
    which = f"a second set under {keyword}, after '{excerpt(spelt(first))}'"
    sets.refuse(is_addition, f"{which}; give both one name to use both, or remove one")
    place = sets.place(int(kept.argmin()))
    log.warning("%s: %s, repeats its entries; only the first set is used", place, which)
    return kept

"""Which rows to price, so that the rest of a problem falls into blocks that can be minimized.

At first every row is priced. Families of rows are then kept inside the blocks, those with the most
members first, for as long as the problem still splits and its blocks can still be minimized.
"""

from collections.abc import Iterator

import numpy as np

from dualsolve.core.arrays import Indices, Mask, sum_by
from dualsolve.core.errors import counted, listed
from dualsolve.core.problem import Problem
from dualsolve.decomposition.minimizers.kinds import Kind, Traits, Way, kinds_of
from dualsolve.decomposition.rows import is_continuous
from dualsolve.decomposition.structure import Structure, find_structure, finest_structure, keeping

MOST_FAMILIES = 24  # if there are more, rows are told apart by their length alone
FEW_ROWS = 200  # a master is quick with so many prices
MANY_ROWS = 2000  # and with so many, quicker than blocks that are merged a second time
MANY_BLOCKS = 20  # for each priced row: the duality gap is then small, and merging only slows
LARGEST_SHARE = 0.9  # of the variables; beside a larger block the others are no help
LONG_PIECE = 12  # variables; a block that holds more could not be searched
FEW_NAMES = 3  # of the members of one family
MOST_BITS = 1000  # binary variables in a block that HiGHS must solve at every price


def splits(problem: Problem, keep: tuple[str, ...] | None, may_join: bool) -> Iterator[Structure]:
    """The best split, and then others that may leave a smaller gap."""
    if keep is not None:
        yield find_structure(problem, keep)
        return
    finest = finest_useful(problem)
    families = _families(problem, finest)
    yield (first := _grown(problem, finest, families))
    # A family that had to be priced may do better inside, in place of those that came before it.
    left = [rows for rows in families if not first.is_kept[rows].any()]
    other = _grown(problem, finest, left + families)
    is_new = (other.is_kept & ~first.is_kept).any()
    if is_new and np.count_nonzero(~other.is_kept) <= max(FEW_ROWS, (~first.is_kept).sum()):
        yield other
    if may_join and not first.is_kept.all():
        joined = keeping(problem, finest, np.ones(problem.m, dtype=bool))
        ways = {way for _, way in kinds_of(problem, joined, is_global=True)}
        if not ways & {Way.HIGHS, Way.TANGENTS, Way.LOCAL, Way.NONE, Way.INNER}:
            yield joined


def finest_useful(problem: Problem) -> Structure:
    """All is priced but the pieces of maxima, unless they are long, as in abs(sum(x))."""
    is_piece = (np.arange(problem.m) >= problem.statement.constraints.size) & ~problem.is_equality
    is_short = problem.functions.jacobian.counts <= LONG_PIECE
    return keeping(problem, finest_structure(problem), is_piece & is_short)


def _families(problem: Problem, finest: Structure) -> list[Indices]:
    """The rows that stand or fall together, in the order in which to try keeping them."""
    pattern, family = problem.functions.jacobian, problem.row_families
    rows = np.flatnonzero(~finest.is_kept & (pattern.counts > 0))
    if not len(rows):
        return []
    family, lengths = family[rows], pattern.counts[rows]
    outline = 2 * np.ceil(np.log2(lengths)).astype(np.intp) + problem.is_equality[rows]
    if len(np.unique(family)) > MOST_FAMILIES:
        family = np.where(np.bincount(family)[family] > MOST_FAMILIES, family, -1 - outline)
    if len(np.unique(family)) > MOST_FAMILIES or problem.statement.constraints.is_one_table:
        family = np.maximum(family, 0) * problem.statement.constraints.is_one_table * 128 + outline
    order = np.argsort(family, kind="stable")
    families = np.split(rows[order], np.flatnonzero(np.diff(family[order])) + 1)
    has_whole, has_other = (
        problem.rows_moved_by(which) for which in (problem.integer, is_continuous(problem))
    )
    # A row by which a whole number switches others is weak when it is priced.
    is_switch = has_whole & has_other
    many = max(map(len, families)) / MANY_BLOCKS
    return sorted(
        families,
        key=lambda rows: (
            not (is_switch[rows].all() and len(rows) > max(1, many)),
            -len(rows),
            pattern.counts[rows].sum(),
        ),
    )


def _grown(problem: Problem, structure: Structure, families: list[Indices]) -> Structure:
    lost: int | None = None
    for rows in families:
        wanted = np.zeros(problem.m, dtype=bool)
        wanted[rows] = ~structure.is_kept[rows]
        priced = np.count_nonzero(~structure.is_kept)
        most = MANY_ROWS if structure.is_kept.any() else FEW_ROWS
        if priced <= most and structure.count >= MANY_BLOCKS * priced:
            wanted &= structure.rows_inside(problem)
        joined = keeping(problem, structure, wanted) if wanted.any() else structure
        if not _still_splits(joined, structure):
            wanted &= structure.rows_inside(problem) & (structure.count > 1)
            joined = keeping(problem, structure, wanted) if wanted.any() else structure
        if joined is not structure:
            if (now := _lost(problem, joined)) and lost is None:
                lost = _lost(problem, structure)
            if now <= (lost or 0):
                structure, lost = joined, now
    return structure


def _still_splits(joined: Structure, before: Structure) -> bool:
    largest = max(before.sizes.max(), LARGEST_SHARE * len(joined.block))
    return bool(joined.count > 1 and joined.sizes.max() <= largest)


def _lost(problem: Problem, structure: Structure) -> int:
    """The number of variables in blocks that cannot be minimized."""
    traits = Traits(problem, structure)
    return int(structure.sizes[traits.is_hopeless | (traits.bits > MOST_BITS)].sum())


def is_tied(problem: Problem, structure: Structure) -> bool:
    """Whether the split is one in name only: a single block, or a price for nearly every block."""
    priced = int(np.count_nonzero(~structure.is_kept))
    is_bare = not structure.is_kept[: problem.statement.constraints.size].any()
    return structure.count == 1 or (is_bare and priced > max(MANY_BLOCKS, structure.count / 4))


def _priced_names(problem: Problem, structure: Structure) -> list[str]:
    """A family by its name if all its members are priced, and otherwise those members."""
    inside = np.count_nonzero(~structure.is_kept[problem.statement.constraints.size :])
    sums = [f"{counted(int(inside), 'long sum')} inside formulas"] if inside else []
    return _names(problem, ~structure.is_kept) + sums


def _names(problem: Problem, rows: Mask) -> list[str]:
    layout, names, numbers = problem.statement.constraints, list[str](), problem.row_families
    chosen = np.flatnonzero(rows[: layout.size])
    while len(chosen) and len(names) < MOST_FAMILIES:
        family, is_own = layout.family_at(int(chosen[0])), numbers[chosen] == numbers[chosen[0]]
        own, chosen = chosen[is_own], chosen[~is_own]
        if rows[family.span].all() and family.members.size == len(own):
            names.append(family.name)
        elif len(own) <= FEW_NAMES:
            names += map(layout.label, own.tolist())
        else:
            names.append(f"{len(own):,} from {layout.label(own[0])} to {layout.label(own[-1])}")
    return names + [f"{len(chosen):,} more"] * bool(len(chosen))


def account(problem: Problem, structure: Structure, kinds: list[Kind]) -> str:
    """The split in words: the blocks, the priced rows, and how each kind is minimized."""
    names = _priced_names(problem, structure)
    text = structure.as_stated(problem).describe(f" ({listed(names, len(names))})" if names else "")
    ways = list(dict.fromkeys(way for _, way in kinds))
    counts = sum_by(
        np.array([ways.index(way) for _, way in kinds]),
        np.array([part.structure.as_stated(part.problem).count for part, _ in kinds]),
        len(ways),
    )
    each = [f"{int(count):,} {way.value}" for count, way in zip(counts, ways, strict=True) if count]
    text += f"; minimized {ways[0].value}" if len(ways) == 1 else f"; minimized: {', '.join(each)}"
    if not is_tied(problem, structure) or problem.statement.variables.size == 1:
        return text
    if structure.count > 1:
        rows = counted(int((~structure.is_kept).sum()), "row")
        ties = f"{rows} tie it ({listed(names, len(names))})"
    elif kept := _names(problem, structure.is_kept):
        ties = f"it is tied by {listed(kept, len(kept))}"
    else:
        ties = "its nonlinear terms tie all its variables"
    return f"the problem does not split, since {ties}: {text}"

"""Interval branch and bound: no floor is above any point of a fine grid, and the gaps close."""

import numpy as np
import pytest
from random_blocks import family

from dualsolve.core.enclosures import frame, pairs
from dualsolve.core.intervals import Interval
from dualsolve.decomposition.box import Box
from dualsolve.decomposition.minimizers.interface import Task
from dualsolve.decomposition.minimizers.intervals import IntervalBlocks, suited
from dualsolve.decomposition.structure import Structure, find_structure

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def minimizer_of(problem, made):
    """With one block for each member of the family, whatever terms its numbers have removed."""
    keep = tuple(f"own{k}" for k in range(len(made.kept)))
    found, stated = find_structure(problem, keep), problem.statement.variables.size
    member = np.zeros(found.count, dtype=int)
    member[found.block[:stated]] = np.arange(stated) % made.count
    structure = Structure(member[found.block], found.is_kept, member[found.row_block])
    assert suited(problem, structure).all()
    return IntervalBlocks(problem, structure)


def floors_checked(load, seed, points=20_000, endless=0.0, calls=3):
    """It returns the share of the blocks whose gap was closed."""
    made, numbers = family(seed, endless=endless), np.random.default_rng(seed)
    problem = load(made.text())
    minimizer, closed = minimizer_of(problem, made), []
    grids = [made.grid(block, points) for block in range(made.count)]
    for change in (1.0, 0.5, 0.01)[:calls]:
        prices = np.abs(1 + change * numbers.normal(size=len(made.priced)))
        y = np.pad(prices, (0, problem.m - len(prices)))
        found = minimizer.minimize(Task(y, problem.start, Box(problem), 1e-6 * made.count))
        if found is None:
            closed += [False] * made.count
            continue
        x = found.point.x[: made.lower.size].reshape(made.lower.shape)
        shares = minimizer.structure.total(found.point.shares(y))
        for block, floor in enumerate(found.floors.values):
            least = made.lagrangian(grids[block], block, prices).min(initial=np.inf)
            value = made.lagrangian(x[:, [block]], block, prices, slack=1e-7)[0]
            if floor == np.inf:
                assert least == np.inf, (seed, block)
                continue
            assert (made.lower[:, block] <= x[:, block]).all() and (x[:, block] <= made.upper[:, block]).all()  # fmt: skip
            assert not (x[made.is_integer, block] % 1).any()
            if floor > -np.inf and np.isfinite(shares[block]):
                assert value < np.inf, (seed, block)
                gap = shares[block] - floor  # the shares leave out a constant
                assert value - gap <= least + 1e-9 * (1 + abs(least) + abs(value)), (seed, block)
                closed.append(gap <= 1e-5 * (1 + abs(value)))
            elif least > -1e3:
                closed.append(False)
    return np.mean(closed or [1])


def enclosures_checked(load, seed, boxes=40, endless=0.0):
    """Each part and each row against its own values, at corners and within, in boxes of any size."""
    made, numbers = family(seed, endless=endless), np.random.default_rng(seed)
    problem = load(made.text())
    blocks = minimizer_of(problem, made).blocks
    weights, _ = blocks.weights(
        np.pad(np.ones(len(made.priced)), (0, problem.m - len(made.priced)))
    )
    for shape, (_, on_parts, caps) in zip(blocks.shapes, weights, strict=True):
        members, d = numbers.integers(len(shape.blocks), size=boxes), len(shape.variables)
        corner = numbers.choice([-3, -1, 0, 0.3, 1, 2, 1e9], (d, boxes), p=[0.16] * 6 + [0.04])
        widths = 10.0 ** numbers.uniform(-9, 1, (2, d, boxes)) * (
            numbers.random((2, d, boxes)) < 0.7
        )
        box = Interval(corner - widths[0], corner + widths[1])
        parts, sides, is_undefined = shape.enclose(members, box)
        centre, radius = frame(box)
        for k in range(12):
            share = numbers.random((d, boxes))
            x = np.clip(box.low + box.width * (share.round() if k < 4 else share), *box)
            x = corner if k == 0 else x
            sample, e = shape.sample(members, x), np.where(radius > 0, (x - centre) / radius, 0.0)
            is_defined = np.isfinite(np.concatenate([sample.parts, sample.rows])).all(axis=0)
            whole = made.lower[:, shape.blocks[members]]
            whole[shape.variables[:, 0] // made.count] = x
            for text in (made.cost, *made.priced, *(text for text, _ in made.kept)):
                is_defined &= np.isfinite(made.at(text, whole, shape.blocks[members]))
            assert not (is_defined & is_undefined).any(), seed
            (lows, highs), (under, over) = (_ends(each, e) for each in (parts, sides))
            rows, w = slice(len(sample.rows)), on_parts[:, members]
            hinges = (caps[:, members] * np.maximum(under[rows.stop :], 0)).sum(axis=0)
            floor = np.where(w == 0, 0, w * np.where(w > 0, lows, highs)).sum(axis=0) + hinges
            values = w * sample.parts
            for low, value, high in [
                (floor - 1e-15 * np.abs(values).sum(axis=0), values.sum(axis=0), np.inf),
                (parts.range.low, sample.parts, parts.range.high),
                (under[rows], sample.rows, over[rows]),
                (sides.range.low[rows], sample.rows, sides.range.high[rows]),
            ]:
                is_out = is_defined & ((value < low) | (value > high))
                assert not is_out.any(), (
                    seed,
                    [np.broadcast_to(q, is_out.shape)[is_out][0] for q in (low, value, high)],
                    [q[:, np.nonzero(is_out)[-1][0]].tolist() for q in (x, *box)],
                )


def _ends(enclosure, e):
    values = enclosure.constant + (enclosure.slopes * e).sum(axis=1)
    for k, (i, j) in enumerate(pairs(len(e)) if enclosure.bends.shape[1] else []):
        values += enclosure.bends[:, k] * e[i] * e[j]
    assert np.isfinite(values).all() and enclosure.remainder.holds(0.0).all()
    noise = 4e-16 * (
        np.abs(enclosure.constant) + np.abs(enclosure.slopes).sum(axis=1)
    )  # of this sum
    return values + enclosure.remainder.low - noise, values + enclosure.remainder.high + noise

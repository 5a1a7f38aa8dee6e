"""Interval branch and bound: no floor is above any point of a fine grid."""

import numpy as np
import pytest
from random_blocks import family, seeds

from dualsolve.core.enclosures import frame, pairs
from dualsolve.core.intervals import Interval
from dualsolve.core.iterate import Halt
from dualsolve.decomposition.box import Box
from dualsolve.decomposition.minimizers.interface import Task
from dualsolve.decomposition.minimizers.intervals import IntervalBlocks, suited
from dualsolve.decomposition.structure import Structure, find_structure
from dualsolve.language.functions import TABLE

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
    numbers = np.random.default_rng(seed)
    for made in (family(50 * seed + attempt, endless=endless) for attempt in range(50)):
        grids, ones = [made.grid(b, 500) for b in range(made.count)], np.ones(len(made.priced))
        if all((made.lagrangian(x, b, ones) < np.inf).any() for b, x in enumerate(grids)):
            break
    problem = load(made.text())
    minimizer = minimizer_of(problem, made)
    grids = [made.grid(block, points) for block in range(made.count)]
    for change in (1.0, 0.5, 0.01)[:calls]:
        prices = np.abs(1 + change * numbers.normal(size=len(made.priced)))
        y = np.pad(prices, (0, problem.m - len(prices)))
        try:
            found = minimizer.minimize(Task(y, problem.start, Box(problem), 1e-6 * made.count))
        except Halt as halt:
            assert halt.status != "infeasible", seed
            return
        if found is None:
            return
        x = found.point.x[: made.lower.size].reshape(made.lower.shape)
        shares = minimizer.structure.total(found.point.shares(y))
        for block, floor in enumerate(found.floors.values):
            least = made.lagrangian(grids[block], block, prices).min(initial=np.inf)
            value = made.lagrangian(x[:, [block]], block, prices, 1e-7, np.ndarray)[0]
            assert (made.lower[:, block] <= x[:, block]).all() and (x[:, block] <= made.upper[:, block]).all()  # fmt: skip
            assert not (x[made.is_integer, block] % 1).any()
            if floor > -np.inf and np.isfinite(shares[block]):
                if value == np.inf:  # a term that is multiplied by 0 restricts no domain
                    assert made.numbers["b"][block] == 0, (seed, block)
                    continue
                gap = shares[block] - floor  # the shares leave out a constant
                assert value - gap <= least + 1e-9 * (1 + abs(least) + abs(value)), (seed, block)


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
                assert not is_out.any(), seed


def _ends(enclosure, e):
    values = enclosure.constant + (enclosure.slopes * e).sum(axis=1)
    for k, (i, j) in enumerate(pairs(len(e)) if enclosure.bends.shape[1] else []):
        values += enclosure.bends[:, k] * e[i] * e[j]
    assert np.isfinite(values).all() and enclosure.remainder.holds(0.0).all()
    noise = 4e-16 * (
        np.abs(enclosure.constant) + np.abs(enclosure.slopes).sum(axis=1)
    )  # of this sum
    return values + enclosure.remainder.low - noise, values + enclosure.remainder.high + noise


@pytest.mark.parametrize("seed", seeds(6))
def test_no_floor_is_above_a_grid(load, seed):
    floors_checked(load, seed, endless=0.15 * (seed % 3 == 0))


@pytest.mark.parametrize("seed", seeds(20))
def test_enclosures_hold_their_samples(load, seed):
    enclosures_checked(load, seed)


@pytest.mark.parametrize("name", TABLE)
def test_each_interval_rule_holds_its_samples(name):
    """Intervals of every width, round poles, turns and the edges of domains, and some endless."""
    function, numbers, count = TABLE[name], np.random.default_rng(0), 3000
    marks = [0, 1, -1, 2, np.pi / 2, -np.pi, 1.4616, 1 / np.e, 30, -750, 710, 1e9, 1e-200]
    centre = numbers.choice(marks, (function.arity, count))
    widths = 10.0 ** numbers.uniform(-17, 2, (2, *centre.shape))
    widths *= numbers.choice([0, 1, 1, 1], widths.shape)
    low, high = centre - widths[0], centre + widths[1]
    shares = np.r_[0, 1, numbers.random(30)][:, None, None]
    points = np.concatenate([np.clip(low + shares * (high - low), low, high), [centre]])
    is_endless = numbers.random(widths.shape) < 0.05
    low, high = np.where(is_endless[0], -np.inf, low), np.where(is_endless[1], np.inf, high)
    samples, ranges = list(points.swapaxes(0, 1)), list(map(Interval, low, high))
    if name in ("moment", "tapered"):  # their order is a plain number
        samples[0], ranges[0] = 1.0, Interval(1.0, 1.0)
    values, span = function.value(*samples), function.enclosure(*ranges)
    is_defined = np.isfinite(values)
    assert is_defined.mean() > 0.1
    assert ((span.low <= values) & (values <= span.high))[is_defined].all()
    # It is no empty promise: where the values hardly differ, it is mostly as narrow.
    is_level = np.ptp(values, axis=0) < 1e-9
    assert (span.width[is_level] < 1e-6 * (1 + np.abs(values[0, is_level]))).mean() > 0.7

"""dualsolve against CasADi with Ipopt on large models, and against itself at ten times the size."""

import shutil
import statistics
import timeit
from pathlib import Path

import casadi as ca
import numpy as np
import peers
from timing import DUALSOLVE, Timed, heading, row, timed, timed_once

# Each model's n, and how many indices n spans.
LARGE = {
    "chain": (100_000, 1), "allocation": (100_000, 1), "dispatch": (100_000, 1),
    "entropy": (200, 2), "reservoir": (20_000, 1), "oscillator": (10_000, 1), "obstacle": (150, 2),
}  # fmt: skip
OTHERS = {"network": (10_000, 1), "logistic": (20_000, 1), "sphere": (150, 1)}
TURNS = 3  # as many at either size, since a best time falls with the number of tries
LIVE_VECTORS = 60  # about as many as a step works on
RIGHT = 1e-6
MANY_MINIMA = {"dispatch": 5e-4, "sphere": 5e-4}  # how much higher another local minimum may be


def prepare(folder: Path) -> None:
    """The model files, and seeded data for those that read some."""
    shutil.copytree(Path(__file__).parent / "models", folder, dirs_exist_ok=True)
    random, side = np.random.default_rng(0), round(OTHERS["network"][0] ** 0.5)
    grid = np.arange(side * side).reshape(side, side)
    tail = np.r_[grid[:-1].ravel(), grid[:, :-1].ravel()]
    head = np.r_[grid[1:].ravel(), grid[:, 1:].ravel()]
    flow, time, capacity = random.uniform(1, 3, (3, len(tail))).round(2)
    supply = np.bincount(tail, flow, grid.size) - np.bincount(head, flow, grid.size)
    features = random.normal(size=(OTHERS["logistic"][0], 20))
    labels = np.sign(features @ random.normal(size=20) + 2 * random.normal(size=len(features)))
    for name, header, table in (
        ("arcs", "tail,head,time,capacity", np.c_[tail + 1, head + 1, time, capacity]),
        ("nodes", "supply", supply),
        ("features", "", features),
        ("labels", "label", labels),
    ):
        np.savetxt(folder / f"{name}.csv", table, "%.6g", ",", header=header, comments="")


def command(folder: Path, name: str, n: int) -> list:
    return [DUALSOLVE, "run", folder / f"{name}.yaml", "--set", f"n={n}", "--format", "json"]


def is_right(name: str, n: int, folder: Path, ours: Timed, best: float = np.inf) -> bool:
    """Our point and multipliers, checked on the peer's own model."""
    result, model = ours.result, peers.MODELS[name](n, folder)
    if result["status"] != "optimal":
        return False
    x, y, z = (
        np.concatenate([[], *map(np.ravel, result[key].values())])
        for key in ("variables", "multipliers", "bound_multipliers")
    )
    pull = ca.gradient(ca.dot(ca.DM(y), model.g) + 0 * model.f, model.x)
    outputs = [model.f, model.g, ca.gradient(model.f, model.x), pull]
    f, g, slope, pull = (value.full().ravel() for value in ca.Function("at", [model.x], outputs)(x))
    room = np.where(z > 0, model.upper - x, np.where(z < 0, x - model.lower, 0))
    return bool(
        np.max(np.maximum(g, model.least_g - g), initial=0)
        <= RIGHT * max(1, len(x) / max(1, len(g)))
        and ((model.lower <= x) & (x <= model.upper)).all()
        and np.abs(slope + pull + z).max() <= RIGHT * max(1, np.abs(slope).max())
        and np.abs(z) @ room <= RIGHT * max(1, abs(f[0]))
        and f[0] <= best + MANY_MINIMA.get(name, RIGHT) * max(1, abs(f[0]))
    )


def against_ipopt(folder: Path) -> None:
    heading("Against CasADi with Ipopt", "model", "Ipopt, s", "dualsolve, s", "speed-up", "right")
    ratios = {}
    for name, (n, _) in (LARGE | OTHERS).items():
        peer_command = [Path(DUALSOLVE).parent / "python", peers.__file__, name, n, folder]
        peer, ours = timed(peer_command, command(folder, name, n))
        ratios[name] = peer.seconds / ours.seconds
        right = is_right(name, n, folder, ours, peer.result["objective"])
        figures = (f"{each:.2f}" for each in (peer.seconds, ours.seconds, ratios[name]))
        row(name, *figures, "yes" if right else "NO")
    for label, names in (("the large models", LARGE), ("the others", OTHERS)):
        mean = statistics.geometric_mean(ratios[name] for name in names)
        row(f"geometric mean of {label}", "", "", f"{mean:.2f}", "")


def plain_seconds(n: int) -> float:
    """For arithmetic that is linear in n by construction, so that only the caches can bend it."""
    vectors = [np.full(n, 0.5) for _ in range(LIVE_VECTORS)]

    def sweep() -> None:
        for k, vector in enumerate(vectors):
            np.multiply(vectors[k - 1], vectors[7 * k % LIVE_VECTORS], out=vector)
            np.maximum(vector, vectors[k - 3], out=vector)

    return min(timeit.repeat(sweep, number=4, repeat=TURNS))


def growth(folder: Path) -> None:
    heading(
        "Ten times the size",
        "model",
        "s",
        "MB",
        "growth in time a step",
        "growth in memory",
        "right",
    )

    def per_step(run: Timed) -> float:
        return run.result["seconds"]["solve"] / sum(r["steps"] for r in run.result["history"])

    for name, (n, indices) in LARGE.items():
        larger = round(n * 10 ** (1 / indices))
        pairs = [[timed_once(command(folder, name, k)) for k in (n, larger)] for _ in range(TURNS)]
        usual, large = (min(runs, key=per_step) for runs in zip(*pairs, strict=True))
        growths = per_step(large) / per_step(usual), large.megabytes / usual.megabytes
        right = "yes" if is_right(name, larger, folder, large) else "NO"
        row(
            name,
            f"{large.seconds:.1f}",
            f"{large.megabytes:.0f}",
            *(f"{g:.1f}" for g in growths),
            right,
        )
    n = LARGE["chain"][0]
    row("plain NumPy, as chain", "", "", f"{plain_seconds(10 * n) / plain_seconds(n):.1f}", "", "")

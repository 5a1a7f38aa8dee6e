"""The racing models for CasADi with Ipopt, written by hand in vector form.

    python peers.py NAME N FOLDER    solves one and prints its answer as JSON

Variables and rows are in the order of the problem files, so that answers can be compared.
"""

import json
import sys
from dataclasses import dataclass
from pathlib import Path

import casadi as ca
import numpy as np

IPOPT = {"print_level": 0, "sb": "yes", "tol": 1e-8, "bound_relax_factor": 0}


@dataclass
class Model:
    """Minimize f subject to g = 0, or to g <= 0 if `least_g` is -inf."""

    x: ca.MX
    f: ca.MX
    g: ca.MX
    start: object
    lower: object = -np.inf
    upper: object = np.inf
    least_g: float = 0.0


def chain(n: int, _: Path) -> Model:
    i, y = np.arange(1, n + 1), ca.MX.sym("y", n)
    g = ca.vertcat(ca.sum1(y), ca.sum1(ca.sqrt(1 - y**2)) - 0.8 * n)
    return Model(y, ca.dot(ca.DM((n - i + 0.5) / n), y), g, 0.5 * (2 * i - n - 1) / n, -1, 1)


def allocation(n: int, _: Path) -> Model:
    i, x = np.arange(1, n + 1), ca.MX.sym("x", n)
    g = ca.vertcat(ca.sum1(x) - 0.5 * n, ca.dot(ca.DM(1 + 0.5 * np.cos(3 * i)), x) - 0.45 * n)
    return Model(x, -ca.dot(ca.DM(2 + np.sin(i)), ca.log(1 + x)), g, 0.1, 0, least_g=-np.inf)


def dispatch(n: int, _: Path) -> Model:
    i, p = np.arange(1.0, n + 1), ca.MX.sym("p", n)
    a, b = ca.DM(1 + 0.5 * np.sin(i)), ca.DM(2 + np.cos(2 * i))
    f = ca.sum1(a * p**2 + b * p + 0.3 * ca.sin(3 * p + ca.DM(i)))
    return Model(p, f, ca.sum1(p - 0.02 * p**2) - 1.2 * n, 1, 0.2, 3)


def entropy(n: int, _: Path) -> Model:
    k, t = np.arange(1, n + 1), ca.MX.sym("t", n * n)
    table, cost = ca.reshape(t, n, n).T, 3 * np.abs(k[:, None] - k) / n
    leaving = ca.sum2(table) - ca.DM(n * (1 + 0.5 * np.sin(2 * np.pi * k / n)))
    arriving = ca.sum1(table).T - ca.DM(n * (1 + 0.5 * np.cos(2 * np.pi * k / n)))
    f = ca.dot(t, ca.log(t) + ca.DM(cost.ravel()))
    return Model(t, f, ca.vertcat(leaving, arriving[:-1]), 1, 0)


def reservoir(n: int, _: Path) -> Model:
    k, x, sizes = np.arange(1, n + 1), ca.MX.sym("x", 2 * n + 1), [n + 1, n]
    y, u = x[: n + 1], x[n + 1 :]
    inflow, price = 10 + 8 * np.sin(2 * np.pi * k / 52), 1 + 0.3 * np.cos(2 * np.pi * k / 7)
    f = -ca.dot(ca.DM(price), ca.sqrt(y[1:]) * ca.log(1 + u))
    g = ca.vertcat(y[0] - 60, y[1:] - y[:-1] + u - ca.DM(inflow))
    return Model(x, f, g, *(np.repeat(pair, sizes) for pair in ([60, 10], [20, 0], [100, np.inf])))


def oscillator(n: int, _: Path) -> Model:
    dt, x, sizes = 10 / n, ca.MX.sym("x", 3 * n + 2), [n + 1, n + 1, n]
    p, q, u = x[: n + 1], x[n + 1 : 2 * n + 2], x[2 * n + 2 :]
    f = dt * (ca.sumsqr(p[1:]) + ca.sumsqr(q[1:]) + ca.sumsqr(u))
    p_step = p[1:] - p[:-1] - dt * ((1 - q[:-1] ** 2) * p[:-1] - q[:-1] + u)
    g = ca.vertcat(p[0], q[0] - 1, p_step, q[1:] - q[:-1] - dt * p[:-1])
    return Model(
        x, f, g, 0, np.repeat([-0.25, -np.inf, -1], sizes), np.repeat([np.inf, np.inf, 1], sizes)
    )


def obstacle(n: int, _: Path) -> Model:
    d, x, (i, j) = 1 / (n + 1), ca.MX.sym("v", (n + 2) ** 2), np.indices((n + 2, n + 2))
    inside, v = np.pad(np.ones((n, n)), 1), ca.reshape(x, n + 2, n + 2)
    floor = inside * (0.3 - 3 * ((i * d - 0.5) ** 2 + (j * d - 0.4) ** 2))
    area = d * ca.sqrt(d**2 + (v[1:, :-1] - v[:-1, :-1]) ** 2 + (v[:-1, 1:] - v[:-1, :-1]) ** 2)
    return Model(
        x, ca.sum1(ca.vec(area)), ca.MX(0, 1), 0.3 * inside.ravel(), floor.ravel(), inside.ravel()
    )


def network(n: int, folder: Path) -> Model:
    tail, head, time, capacity = np.loadtxt(folder / "arcs.csv", delimiter=",", skiprows=1).T
    supply, arcs = np.loadtxt(folder / "nodes.csv", skiprows=1), len(tail)
    ends, signs = (np.r_[tail, head] - 1).astype(int).tolist(), np.repeat([1.0, -1.0], arcs)
    incidence = ca.DM.triplet(ends, [*range(arcs)] * 2, ca.DM(signs), n, arcs)
    flow = ca.MX.sym("flow", arcs)
    f = ca.dot(ca.DM(time), flow * (1 + 0.15 * (flow / ca.DM(capacity)) ** 4))
    return Model(flow, f, (incidence @ flow - ca.DM(supply))[:-1], 1, 0)


def logistic(_: int, folder: Path) -> Model:
    features = np.loadtxt(folder / "features.csv", delimiter=",")
    labels, w = np.loadtxt(folder / "labels.csv", skiprows=1), ca.MX.sym("w", features.shape[1])
    f = ca.sum1(ca.log(1 + ca.exp(ca.DM(-labels[:, None] * features) @ w))) + ca.sumsqr(w) / 2
    return Model(w, f, ca.MX(0, 1), 0)


def sphere(n: int, _: Path) -> Model:
    i, v = np.arange(1, n + 1), ca.MX.sym("v", 3 * n)
    height, axes = (2 * i - n - 1) / n, (v[:n], v[n : 2 * n], v[2 * n :])
    one, other = (side.tolist() for side in np.triu_indices(n, 1))
    f = ca.sum1(1 / ca.sqrt(sum((axis[one] - axis[other]) ** 2 for axis in axes)))
    radius = np.sqrt(1 - height**2)
    start = np.r_[radius * np.cos(2.4 * i), radius * np.sin(2.4 * i), height]
    return Model(v, f, sum(axis**2 for axis in axes) - 1, start)


MODELS = {
    model.__name__: model
    for model in (
        chain, allocation, dispatch, entropy, reservoir, oscillator, obstacle,
        network, logistic, sphere,
    )
}  # fmt: skip


def solve(model: Model) -> dict:
    problem = {"x": model.x, "f": model.f, "g": model.g}
    solver = ca.nlpsol("peer", "ipopt", problem, {"ipopt": IPOPT, "print_time": False})
    found = solver(x0=model.start, lbx=model.lower, ubx=model.upper, lbg=model.least_g, ubg=0)
    return {
        "status": "optimal" if solver.stats()["success"] else "failed",
        "objective": float(found["f"]),
        "variables": {"x": found["x"].full().ravel().tolist()},
    }


if __name__ == "__main__":
    print(json.dumps(solve(MODELS[sys.argv[1]](int(sys.argv[2]), Path(sys.argv[3])))))

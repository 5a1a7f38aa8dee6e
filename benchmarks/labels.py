"""Compiling a network with text labels, against the same one with numbered arcs."""

import sys
from pathlib import Path

import numpy as np
from timing import heading, row, timed

NODES, ARCS_PER_NODE = 100_000, 5
LABELLED = """
tables:
  nodes: {file: nodes.csv, key: node}
  arcs: {file: arcs.csv, key: [from, to]}
variables:
  flow[arcs]: {lower: 0}
minimize: sum(arcs.cost[a, b]*flow[a, b]^2 for (a, b) in arcs)
subject_to:
  balance[n in nodes]: >
    sum(flow[a, b] for (a, b) in arcs if a == n)
    - sum(flow[m, n] for m in nodes if (m, n) in arcs) == nodes.supply[n]
"""
NUMBERED = """
parameters:
  supply: {file: nodes.csv, column: supply}
  tail: {file: arcs.csv, column: from}
  head: {file: arcs.csv, column: to}
  cost: {file: arcs.csv, column: cost}
variables:
  flow[len(cost)]: {lower: 0}
minimize: sum(cost[e]*flow[e]^2 for e in 1..len(cost))
subject_to:
  balance[n in 1..len(supply)]: >
    sum(flow[e] for e in 1..len(cost) if tail[e] == n)
    - sum(flow[e] for e in 1..len(cost) if head[e] == n) == supply[n]
"""
# The clock starts after the imports, which would hide the growth.
LOAD = """
import sys, time
import dualsolve, dualsolve.api, dualsolve.symbolic.models
began = time.process_time()
dualsolve.load(sys.argv[1])
print(time.process_time() - began)
"""


def write_network(folder: Path, nodes: int, model: str, label: str) -> Path:
    """Arcs between random nodes, in random order. `label` is the format of a node's number."""
    random = np.random.default_rng(0)
    pairs = random.choice(nodes * (nodes - 1), ARCS_PER_NODE * nodes, replace=False)
    tails, steps = np.divmod(pairs, nodes - 1)
    heads, costs = (tails + steps + 1) % nodes, random.uniform(1, 9, len(pairs)).round(2)
    names = [label.format(k + 1) for k in range(nodes)]
    arcs = zip(tails.tolist(), heads.tolist(), costs.tolist(), strict=True)
    folder.mkdir()
    (folder / "nodes.csv").write_text("node,supply\n" + "".join(f"{n},0\n" for n in names))
    (folder / "arcs.csv").write_text(
        "from,to,cost\n" + "".join(f"{names[a]},{names[b]},{cost}\n" for a, b, cost in arcs)
    )
    (path := folder / "network.yaml").write_text(model)
    return path


def compiling(folder: Path) -> None:
    columns = "nodes", "arcs", "numbered, s", "labelled, s", "ratio", "growth", "MB"
    heading("Compiling a network from CSV", *columns)
    last = None
    for nodes in (NODES // 10, NODES, NODES * 10):
        paths = [
            write_network(folder / f"{name}-{nodes}", nodes, model, label)
            for name, model, label in (("plain", NUMBERED, "{}"), ("named", LABELLED, "Node {}"))
        ]
        runs = timed(*([sys.executable, "-c", LOAD, path] for path in paths))
        numbered, labelled = (float(run.output) for run in runs)
        figures = (f"{figure:.2f}" for figure in (numbered, labelled, labelled / numbered))
        growth = f"{labelled / last:.1f}" if last else ""
        sizes = f"{nodes:,}", f"{ARCS_PER_NODE * nodes:,}"
        row(*sizes, *figures, growth, f"{runs[1].megabytes:.0f}")
        last = labelled

description: Ship from two plants through two depots to two towns at least cost. Invented data.
parameters:
  nodes: 6
  arcs: 9
  tail: {file: network-flow.csv, column: tail}
  head: {file: network-flow.csv, column: head}
  cost: {file: network-flow.csv, column: cost}
  capacity: {file: network-flow.csv, column: capacity}
  supply: [38, 22, 0, 0, -27, -33]
variables:
  flow[a in 1..arcs]:
    lower: 0
    upper: capacity[a]
minimize: sum(cost[a]*flow[a] for a in 1..arcs)
subject_to:
  # The first node's balance follows from the rest. Without it the multipliers are unique:
  # each is the cost of bringing one more unit from the first node.
  balance[n in 2..nodes]: >
    sum(flow[a] for a in 1..arcs if tail[a] == n)
    - sum(flow[a] for a in 1..arcs if head[a] == n) == supply[n]
# From scipy's linprog.
expect:
  final:
    status: optimal
    objective: 558
    flow: [30, 8, 7, 15, 9, 25, 3, 2, 30]
    balance: [0, 6, 7, 14, 15]

description: Ship from two plants through two depots to two towns at least cost. Invented data.
sets:
  nodes: [Hull, Dover, Crewe, Rugby, Chester, Oxford]
tables:
  arcs: {file: network-flow.csv, key: [from, to]}
parameters:
  supply[nodes]: {Hull: 38, Dover: 22, Crewe: 0, Rugby: 0, Chester: -27, Oxford: -33}
variables:
  flow[arcs]: {lower: 0, upper: arcs.capacity}
minimize: sum(arcs.cost[a, b]*flow[a, b] for (a, b) in arcs)
subject_to:
  # Hull's balance follows from the rest. Without it the multipliers are unique:
  # each is the cost of bringing one more unit from Hull.
  balance[n in nodes if n != "Hull"]: >
    sum(flow[a, b] for (a, b) in arcs if a == n)
    - sum(flow[a, b] for (a, b) in arcs if b == n) == supply[n]
# From scipy's linprog.
expect:
  final:
    status: optimal
    objective: 558
    flow:
      Hull: {Crewe: 30, Rugby: 8}
      Dover: {Crewe: 7, Rugby: 15}
      Crewe: {Rugby: 9, Chester: 25, Oxford: 3}
      Rugby: {Chester: 2, Oxford: 30}
    balance: {Dover: 0, Crewe: 6, Rugby: 7, Chester: 14, Oxford: 15}

description: Route flow through a congested network whose arcs are the rows of a CSV file.
parameters:
  n: 10000
  arcs: 2*(n - sqrt(n))
  tail: {file: arcs.csv, column: tail}
  head: {file: arcs.csv, column: head}
  time: {file: arcs.csv, column: time}
  capacity: {file: arcs.csv, column: capacity}
  supply: {file: nodes.csv, column: supply}
variables:
  flow[e in 1..arcs]: {start: 1, lower: 0}
minimize: sum(time[e]*flow[e]*(1 + 0.15*(flow[e]/capacity[e])^4) for e in 1..arcs)
subject_to:
  balance[v in 1..n-1]: >-
    sum(flow[e] for e in 1..arcs if tail[e] == v) - sum(flow[e] for e in 1..arcs if head[e] == v)
    == supply[v]

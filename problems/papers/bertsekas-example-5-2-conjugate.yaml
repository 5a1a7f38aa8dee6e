description: Problem (53) for Example 5.2, whose optimum is the local conjugate p(u) on the branch k.
source: Bertsekas 1979, Example 5.2 and (53)
parameters:
  k: 0
  u: [1/2, 2]
variables:
  x[2]: [2*k*pi, 1]
maximize: u[1]*x[1] + u[2]*x[2] - (x[1] + x[2])
h: cos(x[1]) - x[2]
runs:
  k = 0:
  k = 1: {set: {k: 1}}
expect:
  final: {status: optimal}
  runs:
    k = 0: {objective: sqrt(3)/2 + pi/12, x: [-pi/6, sqrt(3)/2]}
    k = 1: {objective: sqrt(3)/2 + pi/12 - pi, x: [2*pi - pi/6, sqrt(3)/2]}

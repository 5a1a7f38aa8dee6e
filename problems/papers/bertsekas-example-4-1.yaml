description: The problem of Tables 1 and 2, by Newton's step and through the ordinary dual.
source: Bertsekas 1979, Example 4.1 and iteration (49)
variables: [y1, y2]
f: -y1*y2
h: y1 + 4*y2 - 1
method: proximal
runs:
  newton: {options: {c: 1, step: newton}}
  # Below c = 1 the subproblem's Lagrangian is strictly convex.
  dual inside: {options: {c: 0.5, inner: dual-ascent}}
  inexact: {options: {c: 0.5, inner: dual-ascent, inexact: true}}
expect:
  final: {status: optimal, y1: 1/2, y2: 1/8, h1: 1/8}
  runs:
    newton: {iterations: 1}

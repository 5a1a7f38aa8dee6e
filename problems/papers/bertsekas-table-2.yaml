description: A saddle-shaped objective on a line, by proximal steps with the step that minimizes f.
source: Bertsekas 1979, Example 4.1 and Table 2
variables: [y1, y2]
f: -y1*y2
h: y1 + 4*y2 - 1
method: proximal
# The subproblem's Lagrangian is convex only for c < 1, so the ordinary dual cannot solve it.
options: {step: minimize, delta: 1e-8, inner: multipliers}
# The rule is (46)-(47), which the paper's text cites as (69)-(70).
runs:
  c = 1: {options: {c: 1}}
  c = 10: {options: {c: 10}}
expect:
  title: Bertsekas, Table 2
  rounding: cut
  columns: [y1, y2]
  rows:
    0:  0.00000 0.00000 | 0.00000 0.00000
    1:  0.20000 0.20000 | 0.42268 0.14432
    2:  0.39200 0.15200 | 0.50000 0.12500
    3:  0.46112 0.13472 | .       .
    4:  0.48600 0.12850 | .       .
    5:  0.49496 0.12626 | .       .
    6:  0.49818 0.12545 | .       .

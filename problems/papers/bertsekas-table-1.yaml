description: A saddle-shaped objective on a line, by proximal steps with the step c.
source: Bertsekas 1979, Example 4.1 and Table 1
variables: [y1, y2]
f: -y1*y2
h: y1 + 4*y2 - 1
method: proximal
# The subproblem's Lagrangian is convex only for c < 1, so the ordinary dual cannot solve it.
options: {inner: multipliers}
runs:
  c = 1: {options: {c: 1}}
  c = 10: {options: {c: 10}}
expect:
  title: Bertsekas, Table 1
  rounding: cut
  columns: [y1, y2]
  rows:
    0:  0.00000 0.00000 | 0.00000 0.00000
    1:  0.20000 0.20000 | 0.42268 0.14432
    2:  0.29600 0.17600 | 0.48645 0.12838
    3:  0.36128 0.15968 | 0.49762 0.12559
    4:  0.40567 0.14858 | 0.49958 0.12510
    5:  0.43585 0.14103 | 0.49992 0.12501
    6:  0.45638 0.13590 | 0.49999 0.12500
    7:  0.47034 0.13241 | .       .
    8:  0.47983 0.13004 | .       .
    9:  0.48628 0.12842 | .       .
    10: 0.49067 0.12733 | .       .
    11: 0.49366 0.12658 | .       .

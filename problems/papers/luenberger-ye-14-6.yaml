description: An inequality by (14.46), and the updates that climb the augmented dual faster.
source: Luenberger and Ye, section 14.6, on the problem of section 14.5 with x >= 0 for x = 0
variables: [x, y]
f: 2*x^2 + 2*x*y + y^2 - 2*y
g: -x
options: {textbook: true, growth: 1, c: 2}
runs:
  first-order:
  line-search: {options: {update: line-search}}
  bfgs: {options: {update: bfgs}}
  newton: {options: {update: newton}}
# The dual is a parabola, so every update but the first finds its top at once.
expect:
  columns: [g1]
  rows:
    0: 0.00000 | 0.00000 | 0.00000 | 0.00000
    1: 1.00000 | 2.00000 | 2.00000 | 2.00000
    2: 1.50000 | .       | .       | .
    3: 1.75000 | .       | .       | .
  final: {status: optimal, x: 0, y: 1, g1: 2}

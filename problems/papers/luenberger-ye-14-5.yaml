description: Each step of the multiplier leaves 2/(2 + c) of its distance from -2.
source: Luenberger and Ye, section 14.5, Example 1
variables: [x, y]
f: 2*x^2 + 2*x*y + y^2 - 2*y
h: x
runs:
  c = 2: {options: {textbook: true, growth: 1, c: 2}}
  c = 8: {options: {textbook: true, growth: 1, c: 8}}
  penalty: {method: penalty, options: {c: 2, growth: 3}}
# The minimizer has x = -(2 + h1)/(2 + c), with the h1 of the row before; the penalty method's is 0.
expect:
  columns: [x, h1]
  rows:
    0: 0.00000  0.00000  | 0.00000  0.00000  | 0.00000  0.00000
    1: -0.50000 -1.00000 | -0.20000 -1.60000 | -0.50000 -1.00000
    2: -0.25000 -1.50000 | -0.04000 -1.92000 | -0.25000 -1.50000
    3: -0.12500 -1.75000 | -0.00800 -1.98400 | -0.10000 -1.80000
    4: -0.06250 -1.87500 | -0.00160 -1.99680 | -0.03571 -1.92857
  final: {status: optimal, x: 0, y: 1, h1: -2}

description: The ordinary dual has a gap of 2/9 here; the augmented one has none. The data are ours.
source: Rockafellar 1976, Theorems 10 and 11
variables:
  x: {start: 0.4, lower: 0, upper: 1}
f: -x^2
h: x - 1/3
runs:
  augmented: {options: {textbook: true, c: 6, growth: 1}}
  penalty: {method: penalty}
  ordinary: {method: dual-cutting-plane}
expect:
  runs:
    augmented: {status: optimal, objective: -1/9, h1: 2/3}
    penalty: {status: optimal, objective: -1/9, h1: 2/3}
    ordinary: {status: duality_gap, dual_bound: -1/3, h1: 1}

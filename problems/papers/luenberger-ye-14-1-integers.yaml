description: Whole numbers open a duality gap of 1/2.
source: Luenberger and Ye, section 14.1, Example 2
# The book's dual function has max where it means min, and leaves the 2 out of 2*x2^2.
variables:
  x1: {lower: 0, integer: true}
  x2: {lower: 0, integer: true}
f: x1^2 + 2*x2^2
g: 1/2 - x1 - x2
method: dual-cutting-plane
runs:
  cuts:
  subgradient: {method: subgradient}
expect:
  final: {status: duality_gap, objective: 1, dual_bound: 1/2, x1: 1, x2: 0, g1: 1}

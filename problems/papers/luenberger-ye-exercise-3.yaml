description: Not convex, yet without a duality gap. The minima are (1, 3) and (3, 1).
source: Luenberger and Ye, chapter 14, Exercise 3
# From this symmetric start, descent leads to (2, 2), which is a maximum along the constraint.
variables:
  x: {start: 3, lower: 1, upper: 5}
  y: {start: 3, lower: 1, upper: 5}
f: x*y
g: 4 - x - y
expect:
  final: {status: optimal, objective: 3, g1: 1}

description: A linear program by SOR, through a small quadratic term. The data are ours.
source: Han and Mangasarian 1981, problems (27) and (28)
variables:
  x1: {lower: 0}
  x2: {lower: 0}
f: -3*x1 - 5*x2
g:
  - x1 + x2 - 4
  - x1 + 3*x2 - 6
method: sor
# Both rows are active: their solution is (3, 1), and their prices solve the transposed system.
expect:
  final: {status: optimal, objective: -14, x1: 3, x2: 1, g1: 2, g2: 1}

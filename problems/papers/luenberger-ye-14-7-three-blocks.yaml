description: With three blocks, taking turns diverges, by a factor of 1.027839 each time round.
source: Luenberger and Ye, section 14.7, iteration (14.55) and Theorem 2
variables: {x1: 1, x2: 1, x3: 1}
h:
  - x1 + x2 + x3
  - x1 + x2 + 2*x3
  - x1 + 2*x2 + 2*x3
blocks: [[x1], [x2], [x3]]
method: admm
options: {c: 1}
runs:
  direct: {options: {scheme: direct}}
  convergent:
expect:
  runs:
    direct: {status: diverged}
    convergent: {status: optimal, x1: 0, x2: 0, x3: 0}

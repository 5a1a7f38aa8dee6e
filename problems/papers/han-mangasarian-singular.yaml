description: Algorithm 2 on a singular C, with nothing added to it. The data are ours.
source: Han and Mangasarian 1981, Algorithm 2 and Theorem 7
variables: [x1, x2]
f: (x1 + x2)^2/2
g: 1 - x1 - x2
method: sor
options: {epsilon: 0, gamma: 1}
# C has the eigenvalues 0 and 2. With s = x1 + x2 and r = s - g1, a sweep lowers x1 by r, which
# makes r zero and so leaves x2, and then raises g1 by (1 - s)/2.
expect:
  columns: [x1, x2, g1, theta]
  rows:
    1: 0   0 1/2 1/4
    2: 1/2 0 3/4 7/16
    3: 3/4 0 7/8 31/64
  final: {status: optimal, objective: 1/2, x1: 1, x2: 0, g1: 1}

description: The first sweeps of SOR on a small quadratic program. The data are ours.
source: Han and Mangasarian 1981, Algorithm 2
variables:
  x1: {lower: 0}
  x2: {lower: 0}
f: (4*x1^2 + 2*x1*x2 + 2*x2^2)/2 + x1 + x2
g: 1 - x1 - x2
method: sor
options: {gamma: 1, omega: 1}
expect:
  columns: [x1, x2, g1, theta]
  rows:
    1: -0.307692 -0.153846 0.730769 0.184911
    2: .         .         .        1.048103
  final: {status: optimal, objective: 1.875000, x1: 1/4, x2: 3/4, g1: 11/4}

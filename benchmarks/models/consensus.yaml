description: Opinions near one's own and those of three distant friends. Sparse, but its factors are dense.
parameters:
  n: 10000
  stride: [7919, 104729, 1299709]
variables:
  x[i in 1..n]: {lower: -0.2, upper: 0.2}
minimize: >
  sum((x[i] - sin(i))^2 for i in 1..n)
  + sum((x[i] - x[mod(i*stride[k], n) + 1])^2/4 for i in 1..n, k in 1..3)

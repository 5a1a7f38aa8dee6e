description: Above 1/2, the answer does not depend on gamma. The data are ours.
source: Han and Mangasarian 1981, Algorithm 1 and Theorem 4
variables: [x1, x2]
f: (x1 - 3)^2 + (x2 - 4)^2
g: x1^2 + x2^2 - 1
method: exact-penalty
runs:
  gradient: {options: {direction: gradient}}
  gamma = 0.6: {options: {gamma: 0.6}}
  gamma = 10: {options: {gamma: 10}}
# The point of the disc nearest (3, 4) is a fifth of it, so 1 + g1 = 5.
expect:
  final: {status: optimal, objective: 16, x1: 3/5, x2: 4/5, g1: 4}

description: A linear objective along a cosine, with a local conjugate on each branch k. It has no minimum.
source: Bertsekas 1979, Example 5.2
parameters:
  k: 0
variables:
  x[2]: [2*k*pi, 1]  # the start chooses the branch
f: x[1] + x[2]
h: cos(x[1]) - x[2]
# This gives p(1/2, 2) = sqrt(3)/2 + pi/12 - k*pi, which bertsekas-example-5-2-conjugate.yaml checks:
#   dualsolve dual bertsekas-example-5-2.yaml --conjugate "x=[1/2,2]" --set k=1
runs:
  k = 0:
  k = 1: {set: {k: 1}}
# Since f falls without end along the cosine, only its value at each start is checked: 1 + 2*k*pi.
expect:
  rows:
    0: 1.000000 7.283185

description: A zero objective along a cubic, whose local conjugate is not zero.
source: Bertsekas 1979, Example 5.1
variables: ["x[2]"]
f: 0
h: x[1]^3/3 - x[2]
# Where u[1] and u[2] differ in sign, the local conjugate is (2/3)*|u[1]|^(3/2)/|u[2]|^(1/2).
# This gives p(1, -1) = 2/3, which bertsekas-example-5-1-conjugate.yaml checks:
#   dualsolve dual bertsekas-example-5-1.yaml --conjugate "x=[1,-1]"
expect:
  final: {status: optimal, objective: 0}

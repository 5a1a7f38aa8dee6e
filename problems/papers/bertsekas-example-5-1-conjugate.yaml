description: Problem (53) for Example 5.1, whose optimum is the local conjugate p(u). Here f is zero.
source: Bertsekas 1979, Example 5.1 and (53)
parameters:
  u: [1, -1]
variables:
  x[2]: [1.5, 1]  # the conjugate is local: beyond x[1] = -1 there is no maximum
maximize: u[1]*x[1] + u[2]*x[2]
h: x[1]^3/3 - x[2]
expect:
  final: {status: optimal, objective: 2/3, x: [1, 1/3]}

description: A quadratic program, whose dual (14.6) is one too. The data are ours.
source: Luenberger and Ye, section 14.1, Example 1
# With Q = diag(1, 2), the dual is -(3*mu1^2 + 2*mu1*mu2 + 3*mu2^2)/4 + 3*mu1 - 2*mu2.
# It is highest at mu = (2, 0).
variables: [x1, x2]
f: (x1^2 + 2*x2^2)/2
g:
  - 3 - x1 - x2
  - x2 - x1 - 2
method: dual-ascent
runs:
  steepest:
  newton: {options: {direction: newton}}
  cuts: {method: dual-cutting-plane}
expect:
  final: {status: optimal, objective: 3, dual_bound: 3, x1: 2, x2: 1, g1: 2, g2: 0}

description: Releasing water for power. Prices for water make each period a problem of its own.
source: Luenberger and Ye, section 14.4, Examples 2 and 4
# The data are ours. The power y*u - u^2 - y^2/2 + 4*y + 3*u is concave, and ties y[k] to u[k].
parameters:
  inflow: [4, 6, 5]
variables:
  y[k in 0..3]: {start: 6, lower: 2, upper: 12}
  u[k in 1..3]: {lower: 0}
maximize: sum(y[k]*u[k] - u[k]^2 - y[k]^2/2 + 4*y[k] + 3*u[k] for k in 1..3)
subject_to:
  initial: y[0] == 6
  balance[k in 1..3]: y[k] == y[k-1] - u[k] + inflow[k]
method: dual-ascent
runs:
  cg: {options: {direction: cg}}
  newton: {options: {direction: newton}}
# No bound is active, so the values solve nine linear equations.
expect:
  final:
    status: optimal
    y: [6, 896/137, 1086/137, 1090/137]
    u: [474/137, 632/137, 681/137]
    balance: [359/137, 233/137, 139/137]

description: Which boilers to fire, and how hard, under a cap on smoke. Run it with --gap 1e-3.
parameters:
  n: 300
  size[i in 1..n]: 20 + 60*mod(0.618034*i, 1)
  standing[i in 1..n]: 30 + 90*mod(0.414214*i, 1)
  soot[i in 1..n]: 0.5 + mod(0.732051*i, 1)
variables:
  fired[n]: {lower: 0, upper: 1, integer: true}
  steam[n]: {lower: 0}
# Fuel ripples as each of a boiler's three burners opens.
minimize: >-
  sum(standing[i]*fired[i] + 4*steam[i] + 0.02*steam[i]^2 + 12*abs(sin(3*pi*steam[i]/size[i]))
      for i in 1..n)
subject_to:
  least[i in 1..n]: steam[i] >= 0.25*size[i]*fired[i]
  most[i in 1..n]: steam[i] <= size[i]*fired[i]
  demand: sum(steam) >= 25*n
  smoke: sum(soot[i]*steam[i] for i in 1..n) <= 21*n
runs:
  global: {gap: 1e-3}
# The value is the dual's, from a grid of 1,801 points for each boiler and a search for the prices.
expect:
  tolerance: 1.5e-3
  final: {status: optimal, objective: 46948, dual_bound: 46948}

description: Share a budget among campaigns that pay only past a threshold. Run it with --gap 1e-3.
parameters:
  n: 400
  worth[i in 1..n]: 2 + 6*mod(0.618034*i, 1)
  threshold[i in 1..n]: 1 + 3*mod(0.414214*i, 1)
variables:
  spend[n]: {lower: 0, upper: 8}
# Each return is S-shaped, so the problem has a local maximum for nearly every choice of campaigns.
maximize: sum(worth[i]*spend[i]^4/(threshold[i]^4 + spend[i]^4) for i in 1..n)
subject_to:
  budget: sum(spend) <= 1.2*n
runs:
  global: {gap: 1e-3}
# The value is the dual's, from a grid of 8,001 points for each campaign and a search for the price.
expect:
  tolerance: 1e-3
  final: {status: optimal, objective: 871.2, dual_bound: 871.2}

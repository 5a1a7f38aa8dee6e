description: Which generators to switch on in each of three periods, and how hard to run them.
parameters:
  standing: [120, 60, 25, 10]
  fuel: [8, 11, 16, 24]
  wear: [0.004, 0.01, 0.02, 0.05]
  least: [80, 40, 15, 5]
  most: [200, 120, 70, 40]
  demand: [150, 290, 365]
variables:
  on[g in 1..4, t in 1..3]: {lower: 0, upper: 1, integer: true}
  p[g in 1..4, t in 1..3]: {lower: 0}
minimize: sum(standing[g]*on[g, t] + fuel[g]*p[g, t] + wear[g]*p[g, t]^2 for g in 1..4, t in 1..3)
subject_to:
  supply[t in 1..3]: sum(p[g, t] for g in 1..4) == demand[t]
  floor[g in 1..4, t in 1..3]: p[g, t] >= least[g]*on[g, t]
  ceiling[g in 1..4, t in 1..3]: p[g, t] <= most[g]*on[g, t]
method: dual-cutting-plane
options: {keep: [floor, ceiling]}
# The cost is from trying all 16 sets of generators in each period, and the bound from a
# golden-section search for each period's price. The cost is the least, but no price proves it.
expect:
  final: {status: duality_gap, objective: 8610.500, dual_bound: 8608.346}

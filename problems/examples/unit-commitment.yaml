description: Which generators to switch on in each of three periods, and how hard to run them.
sets:
  generators: [coal, gas, oil, diesel]
  periods: [night, day, evening]
parameters:
  standing[generators]: [120, 60, 25, 10]
  fuel[generators]: [8, 11, 16, 24]
  wear[generators]: [0.004, 0.01, 0.02, 0.05]
  least[generators]: [80, 40, 15, 5]
  most[generators]: [200, 120, 70, 40]
  demand[periods]: [150, 290, 365]
variables:
  on[generators, periods]: {binary: true}
  p[generators, periods]: {lower: 0}
minimize: >
  sum(standing[g]*on[g, t] + fuel[g]*p[g, t] + wear[g]*p[g, t]^2 for g in generators, t in periods)
subject_to:
  supply[t in periods]: sum(p[g, t] for g in generators) == demand[t]
  floor[g in generators, t in periods]: p[g, t] >= least[g]*on[g, t]
  ceiling[g in generators, t in periods]: p[g, t] <= most[g]*on[g, t]
method: dual-cutting-plane
options: {keep: [floor, ceiling]}
# The cost is from trying all 16 sets of generators in each period, and the bound from a
# golden-section search for each period's price. The cost is the least, but no price proves it.
expect:
  final: {status: duality_gap, objective: 8610.500, dual_bound: 8608.346}

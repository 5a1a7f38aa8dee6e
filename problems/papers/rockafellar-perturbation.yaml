description: >-
  The least card for an open box. Perturbing its volume leaves a duality gap of 7; perturbing its
  scale leaves none. The data are ours.
source: Rockafellar 1976, section 2 and Theorem 6
parameters:
  scale: 1
variables:
  width: {start: 1, lower: 0, upper: 4}
  height: {start: 1, lower: 0, upper: 4}
minimize: width^2 + 4*width*height
subject_to:
  volume: width^2*height >= 4*scale^3
# The least card is 12*scale^2. That is concave in the volume, so no line supports it there: the
# ordinary dual is 5 at best, on the chord from no box to the largest. In the scale it is convex,
# and the line of slope 24 supports it:
#   dualsolve dual rockafellar-perturbation.yaml --perturb scale --at scale=-24
runs:
  stated: {}
  larger: {set: {scale: 3/2}}
  ordinary: {method: dual-cutting-plane}
expect:
  runs:
    stated: {status: optimal, objective: 12, width: 2, height: 1}
    larger: {status: optimal, objective: 27, width: 3, height: 3/2}
    ordinary: {status: duality_gap}

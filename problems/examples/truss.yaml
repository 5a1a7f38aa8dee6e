description: The lightest three-bar truss that carries a slanting load within a stress limit.
# Three bars meet at the load: one vertical, and one at 45 degrees on each side of it.
# The load pulls along one of the outer bars, which have the same cross-section.
parameters:
  height: 100  # cm
  load: 20  # kN
  strength: 20  # kN per square cm
variables:
  outer: {start: 1, lower: 0.01}
  middle: {start: 1, lower: 0.01}
definitions:
  stiffness: sqrt(2)*outer^2 + 2*outer*middle
minimize: height*(2*sqrt(2)*outer + middle)
subject_to:
  near_bar: load*(sqrt(2)*outer + middle)/stiffness <= strength
  middle_bar: load*sqrt(2)*outer/stiffness <= strength
  far_bar: load*middle/stiffness <= strength
# Only the near bar is at its limit, so middle = sqrt(2) outer (1 - outer)/(2 outer - 1).
# The volume is then least where 6 outer^2 - 6 outer + 1 = 0.
expect:
  final:
    status: optimal
    objective: 100*(sqrt(2) + sqrt(6)/2)
    outer: (3 + sqrt(3))/6
    middle: 1/sqrt(6)

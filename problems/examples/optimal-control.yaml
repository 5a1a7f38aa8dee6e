description: Move a cart one metre in one second with least effort, under a speed limit.
parameters:
  N: 20
  dt: 1/N
  limit: 1.3
variables:
  position[k in 0..N]:
  speed[k in 0..N]: {upper: limit}
  force[k in 1..N]:
minimize: sum(dt*force[k]^2 for k in 1..N)
subject_to:
  # Exact for a unit mass and a force that is constant within each step.
  moving[k in 1..N]: position[k] == position[k-1] + dt*speed[k-1] + dt^2/2*force[k]
  pushing[k in 1..N]: speed[k] == speed[k-1] + dt*force[k]
  origin: position[0] == 0
  goal: position[N] == 1
  from_rest: speed[0] == 0
  to_rest: speed[N] == 0
# From Ipopt, with the forces as the only variables.
expect:
  final:
    status: optimal
    objective: 13.08929
    force[1]: 7.0357
    force[20]: -7.0357

description: AC optimal power flow on six buses, with the price of power at each. Invented data.
parameters:
  # Per unit, on a base of 100 MVA. Angles are in radians.
  buses: 6
  lines: 8
  plants: 3
  peak: 1  # multiplies every load
  load: [0, 0.35, 0.2, 0.75, 0.95, 0.6]
  reactive_load: [0, 0.1, 0.05, 0.25, 0.3, 0.2]
  site: [1, 3, 5]
  fuel: [1400, 2300, 3800]
  wear: [180, 420, 650]
  most: [2.5, 1.2, 0.9]
  most_reactive: [1, 0.6, 0.5]
  from: {file: power-flow.csv, column: start}
  to: {file: power-flow.csv, column: end}
  r: {file: power-flow.csv, column: resistance}
  x: {file: power-flow.csv, column: reactance}
  charging: {file: power-flow.csv, column: charging}
  rating: {file: power-flow.csv, column: rating}
  # A line's admittance, 1/(r + jx), is g - jb.
  g[k in 1..lines]: r[k]/(r[k]^2 + x[k]^2)
  b[k in 1..lines]: x[k]/(r[k]^2 + x[k]^2)
variables:
  voltage[n in 1..buses]: {start: 1, lower: 0.95, upper: 1.05}
  angle[n in 1..buses]: 0
  power[u in 1..plants]:
    lower: 0
    upper: most[u]
  reactive[u in 1..plants]:
    lower: -most_reactive[u]
    upper: most_reactive[u]
definitions:
  # The two parts of one end's complex voltage times the conjugate of the other's.
  re[k in 1..lines]: voltage[from[k]]*voltage[to[k]]*cos(angle[from[k]] - angle[to[k]])
  im[k in 1..lines]: voltage[from[k]]*voltage[to[k]]*sin(angle[from[k]] - angle[to[k]])
  # What enters a line at each end, real (p) and reactive (q).
  p_from[k in 1..lines]: g[k]*(voltage[from[k]]^2 - re[k]) + b[k]*im[k]
  p_to[k in 1..lines]: g[k]*(voltage[to[k]]^2 - re[k]) - b[k]*im[k]
  q_from[k in 1..lines]: (b[k] - charging[k]/2)*voltage[from[k]]^2 - b[k]*re[k] - g[k]*im[k]
  q_to[k in 1..lines]: (b[k] - charging[k]/2)*voltage[to[k]]^2 - b[k]*re[k] + g[k]*im[k]
minimize: sum(fuel[u]*power[u] + wear[u]*power[u]^2 for u in 1..plants)
subject_to:
  datum: angle[1] == 0
  # Written this way round, its multiplier is the price of power at the bus.
  supply[n in 1..buses]: >
    peak*load[n]
    + sum(p_from[k] for k in 1..lines if from[k] == n) + sum(p_to[k] for k in 1..lines if to[k] == n)
    == sum(power[u] for u in 1..plants if site[u] == n)
  support[n in 1..buses]: >
    peak*reactive_load[n]
    + sum(q_from[k] for k in 1..lines if from[k] == n) + sum(q_to[k] for k in 1..lines if to[k] == n)
    == sum(reactive[u] for u in 1..plants if site[u] == n)
  sending[k in 1..lines]: p_from[k]^2 + q_from[k]^2 <= rating[k]^2
  receiving[k in 1..lines]: p_to[k]^2 + q_to[k]^2 <= rating[k]^2
# From Ipopt, on the same network written with rectangular voltages and the bus admittance matrix.
# The line from bus 1 to bus 4 is full, so power costs more than twice as much at its far end.
expect:
  tolerance: 1e-6
  final:
    status: optimal
    objective: 6196.992235
    power: [1.7233731, 1.1650405, 0]
    reactive: [-0.1773930, 0.5322940, 0.5]
    voltage: [1.0110708, 1.0171124, 1.05, 0.9968708, 1.0156333, 1.0158153]
    supply: [2020.4143, 2953.2377, 3278.6340, 4440.6903, 3510.6414, 3611.6636]

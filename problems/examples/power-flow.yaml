description: AC optimal power flow on six buses, with the price of power at each. Invented data.
sets:
  buses: 1..6
  plants: [hydro, coal, gas]
tables:
  lines: {file: power-flow.csv, key: [start, end], columns: {r: resistance, x: reactance}}
parameters:
  # Per unit, on a base of 100 MVA. Angles are in radians.
  peak: 1  # multiplies every load
  load[buses]: [0, 0.35, 0.2, 0.75, 0.95, 0.6]
  reactive_load[buses]: [0, 0.1, 0.05, 0.25, 0.3, 0.2]
  site[plants]: {hydro: 1, coal: 3, gas: 5}
  fuel[plants]: [1400, 2300, 3800]
  wear[plants]: [180, 420, 650]
  most[plants]: [2.5, 1.2, 0.9]
  most_reactive[plants]: [1, 0.6, 0.5]
  # A line's admittance, 1/(r + jx), is g - jb.
  g[k in lines]: lines.r[k]/(lines.r[k]^2 + lines.x[k]^2)
  b[k in lines]: lines.x[k]/(lines.r[k]^2 + lines.x[k]^2)
  b_own[k in lines]: b[k] - lines.charging[k]/2
variables:
  voltage[buses]: {start: 1, lower: 0.95, upper: 1.05}
  angle[buses]: 0
  power[plants]: {lower: 0, upper: most}
  reactive[u in plants]:
    lower: -most_reactive[u]
    upper: most_reactive[u]
definitions:
  # The two parts of one end's complex voltage times the conjugate of the other's.
  re[(i, j) in lines]: voltage[i]*voltage[j]*cos(angle[i] - angle[j])
  im[(i, j) in lines]: voltage[i]*voltage[j]*sin(angle[i] - angle[j])
  # What enters a line at each end, real (p) and reactive (q).
  p_from[(i, j) in lines]: g[i, j]*(voltage[i]^2 - re[i, j]) + b[i, j]*im[i, j]
  p_to[(i, j) in lines]: g[i, j]*(voltage[j]^2 - re[i, j]) - b[i, j]*im[i, j]
  q_from[(i, j) in lines]: b_own[i, j]*voltage[i]^2 - b[i, j]*re[i, j] - g[i, j]*im[i, j]
  q_to[(i, j) in lines]: b_own[i, j]*voltage[j]^2 - b[i, j]*re[i, j] + g[i, j]*im[i, j]
minimize: sum(fuel[u]*power[u] + wear[u]*power[u]^2 for u in plants)
subject_to:
  datum: angle[1] == 0
  # Written this way round, its multiplier is the price of power at the bus.
  supply[n in buses]: >
    peak*load[n]
    + sum(p_from[i, j] for (i, j) in lines if i == n) + sum(p_to[i, j] for (i, j) in lines if j == n)
    == sum(power[u] for u in plants if site[u] == n)
  support[n in buses]: >
    peak*reactive_load[n]
    + sum(q_from[i, j] for (i, j) in lines if i == n) + sum(q_to[i, j] for (i, j) in lines if j == n)
    == sum(reactive[u] for u in plants if site[u] == n)
  sending[k in lines]: p_from[k]^2 + q_from[k]^2 <= lines.rating[k]^2
  receiving[k in lines]: p_to[k]^2 + q_to[k]^2 <= lines.rating[k]^2
# From Ipopt, on the same network written with rectangular voltages and the bus admittance matrix.
# The line from bus 1 to bus 4 is full, so power costs more than twice as much at its far end.
expect:
  tolerance: 1e-6
  final:
    status: optimal
    objective: 6196.992235
    power: {hydro: 1.7233731, coal: 1.1650405, gas: 0}
    reactive: {hydro: -0.1773930, coal: 0.5322940, gas: 0.5}
    voltage: [1.0110708, 1.0171124, 1.05, 0.9968708, 1.0156333, 1.0158153]
    supply: [2020.4143, 2953.2377, 3278.6340, 4440.6903, 3510.6414, 3611.6636]

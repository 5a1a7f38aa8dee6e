description: Share a demand for power among four generators at least cost. Invented data.
parameters:
  demand: 700  # MW; the generators can meet 200 to 1,050
  fuel: [8, 10, 12, 20]
  wear: [0.005, 0.01, 0.02, 0.05]
  least: [100, 50, 30, 20]
  most: [400, 300, 200, 150]
variables:
  power[g in 1..4]:
    lower: least[g]
    upper: most[g]
minimize: sum(fuel[g]*power[g] + wear[g]*power[g]^2 for g in 1..4)
subject_to:
  # Written this way round, its multiplier is the price of power.
  supply: demand == sum(power[g] for g in 1..4)
# At a price p, a generator runs at (p - fuel)/(2 wear), held within its limits. The first is at
# its most and the last at its least, so 50 (p - 10) + 25 (p - 12) = 280 and p = 72/5.
expect:
  final: {status: optimal, objective: 7896, power: [400, 220, 60, 20], supply: 72/5}

description: Share a demand for power among four generators at least cost. Invented data.
sets:
  generators: [lignite, coal, gas, oil]
parameters:
  demand: 700  # MW; the generators can meet 200 to 1,050
  fuel[generators]: [8, 10, 12, 20]
  wear[generators]: [0.005, 0.01, 0.02, 0.05]
  least[generators]: [100, 50, 30, 20]
  most[generators]: [400, 300, 200, 150]
variables:
  power[generators]: {lower: least, upper: most}
minimize: sum(fuel[g]*power[g] + wear[g]*power[g]^2 for g in generators)
subject_to:
  # Written this way round, its multiplier is the price of power.
  supply: demand == sum(power)
# At a price p, a generator runs at (p - fuel)/(2 wear), held within its limits. Lignite is at
# its most and oil at its least, so 50 (p - 10) + 25 (p - 12) = 280 and p = 72/5.
expect:
  final:
    status: optimal
    objective: 7896
    power: {lignite: 400, coal: 220, gas: 60, oil: 20}
    supply: 72/5

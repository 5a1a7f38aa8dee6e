description: Share a transmitter's power among noisy channels to carry the most. Invented data.
parameters:
  budget: 6
  noise: [1, 2, 3, 5, 8]
variables:
  power[5]: {start: 1, lower: 0}
maximize: sum(log(1 + power[i]/noise[i]) for i in 1..5)
subject_to:
  total: sum(power[i] for i in 1..5) <= budget
# Each channel in use fills until power + noise = 1/multiplier. That level is 4.
expect:
  final: {status: optimal, objective: log(32/3), power: [3, 2, 1, 0, 0], total: 1/4}

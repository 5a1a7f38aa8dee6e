description: The least risky mix of five assets that earns a target return. Invented data.
parameters:
  target: 0.09
  # Bonds, property, large shares, small shares, emerging markets.
  mean: [0.03, 0.065, 0.085, 0.11, 0.135]
  deviation: [0.05, 0.12, 0.16, 0.22, 0.30]
  correlation:
    - [1.0, 0.2, 0.1, 0.0, 0.0]
    - [0.2, 1.0, 0.5, 0.4, 0.3]
    - [0.1, 0.5, 1.0, 0.7, 0.5]
    - [0.0, 0.4, 0.7, 1.0, 0.5]
    - [0.0, 0.3, 0.5, 0.5, 1.0]
  covariance[i in 1..5, j in 1..5]: correlation[i, j]*deviation[i]*deviation[j]
variables:
  weight[5]: {start: 0.2, lower: 0}
minimize: sum(covariance[i, j]*weight[i]*weight[j] for i in 1..5, j in 1..5)
subject_to:
  invested: sum(weight[i] for i in 1..5) == 1
  # Its multiplier is the slope of the efficient frontier: variance per unit of return.
  earning: sum(mean[i]*weight[i] for i in 1..5) >= target
# From Ipopt.
expect:
  final:
    status: optimal
    objective: 0.01903208
    weight: [0.05909, 0.38028, 0.12451, 0.23804, 0.19809]
    earning: 0.61095

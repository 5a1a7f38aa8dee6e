description: The least risky mix of five assets that earns a target return. Invented data.
sets:
  assets: [bonds, property, large shares, small shares, emerging markets]
parameters:
  target: 0.09
  mean[assets]: [0.03, 0.065, 0.085, 0.11, 0.135]
  deviation[assets]: [0.05, 0.12, 0.16, 0.22, 0.30]
  correlation[assets, assets]:
    bonds:            [1.0, 0.2, 0.1, 0.0, 0.0]
    property:         [0.2, 1.0, 0.5, 0.4, 0.3]
    large shares:     [0.1, 0.5, 1.0, 0.7, 0.5]
    small shares:     [0.0, 0.4, 0.7, 1.0, 0.5]
    emerging markets: [0.0, 0.3, 0.5, 0.5, 1.0]
  covariance[a in assets, b in assets]: correlation[a, b]*deviation[a]*deviation[b]
variables:
  weight[assets]: {start: 0.2, lower: 0}
minimize: sum(covariance[a, b]*weight[a]*weight[b] for a in assets, b in assets)
subject_to:
  invested: sum(weight) == 1
  # Its multiplier is the slope of the efficient frontier: variance per unit of return.
  earning: sum(mean[a]*weight[a] for a in assets) >= target
# From Ipopt.
expect:
  final:
    status: optimal
    objective: 0.01903208
    weight:
      bonds: 0.05909
      property: 0.38028
      large shares: 0.12451
      small shares: 0.23804
      emerging markets: 0.19809
    earning: 0.61095

description: A logistic fit with a ridge term to a table of n cases and 20 features.
parameters:
  n: 20000
  features: {file: features.csv}
  label: {file: labels.csv, column: label}
variables:
  w[20]:
minimize: >-
  sum(log(1 + exp(-label[i]*sum(features[i, j]*w[j] for j in 1..20))) for i in 1..n)
  + sum(w[j]^2 for j in 1..20)/2

description: Thomson's problem. n equal charges repel each other on a sphere, from a spiral start.
parameters:
  n: 150
  height[i in 1..n]: (2*i - n - 1)/n
variables:
  x[i in 1..n]: sqrt(1 - height[i]^2)*cos(2.4*i)
  y[i in 1..n]: sqrt(1 - height[i]^2)*sin(2.4*i)
  z[i in 1..n]: height[i]
minimize: >-
  sum(1/sqrt((x[i] - x[j])^2 + (y[i] - y[j])^2 + (z[i] - z[j])^2) for i in 1..n, j in i+1..n)
subject_to:
  surface[i in 1..n]: x[i]^2 + y[i]^2 + z[i]^2 == 1

description: The multiplier's rate of convergence against the length of its step. The data are ours.
source: Rockafellar 1976, (4.3) to (4.5)
variables: [x, y]
f: (x^2 + y^2)/2
h: 2 - x - y
options: {textbook: true, c: 1, growth: 1}
# The augmented dual has its top at h1 = 1 and the curvature -2/(1 + 2c) = -2/3, so a step of
# alpha*c multiplies the error by 1 - 2*alpha/3. That is 0 at alpha = 3/2, and -1 at alpha = 3.
runs:
  alpha = 1/2: {options: {alpha: 1/2}}
  alpha = 1: {options: {alpha: 1}}
  alpha = 3/2: {options: {alpha: 3/2}}
  alpha = 2: {options: {alpha: 2}}
  alpha = 3: {options: {alpha: 3}, max_iter: 20}
  inexact: {options: {epsilon: 1}}
expect:
  title: Rockafellar, (4.5) (values of the multiplier)
  columns: [h1]
  rows:
    0: 0.000000 | 0.000000 | 0.000000 | 0.000000 | 0.000000 | .
    1: 0.333333 | 0.666667 | 1.000000 | 1.333333 | 2.000000 | .
    2: 0.555556 | 0.888889 | 1.000000 | 0.888889 | 0.000000 | .
    3: 0.703704 | 0.962963 | .        | 1.037037 | 2.000000 | .
    4: 0.802469 | 0.987654 | .        | 0.987654 | 0.000000 | .
    5: 0.868313 | 0.995885 | .        | 1.004115 | 2.000000 | .
  runs:
    alpha = 1/2: {status: optimal, h1: 1}
    alpha = 1: {status: optimal, h1: 1}
    alpha = 3/2: {status: optimal, h1: 1}
    alpha = 2: {status: optimal, h1: 1}
    alpha = 3: {status: iteration_limit}
    inexact: {status: optimal, h1: 1}

description: Proximal steps with c = 10 on a quadratic whose curvatures are 1 to n.
source: Bertsekas 1979, Example 4.2 and Table 4
parameters: {n: 3}
variables:
  x[n]: 1
f: sum(i*x[i]^2 for i in 1..n)/2
method: proximal
options: {c: 10}
# The paper's closed formula for its "min" step makes successive gradients orthogonal.
# It does not minimize f, as rule (46) would.
runs:
  n = 3 / step c: {set: {n: 3}}
  n = 3 / min step: {set: {n: 3}, options: {step: orthogonal}}
  n = 10 / step c: {set: {n: 10}}
  n = 10 / min step: {set: {n: 10}, options: {step: orthogonal}}
  n = 50 / step c: {set: {n: 50}}
  n = 50 / min step: {set: {n: 50}, options: {step: orthogonal}}
expect:
  title: Bertsekas, Table 4 (values of f)
  rounding: cut
  rows:
    0:  3.0000e0   3.0000e0   | 2.7500e1   2.7500e1   | 6.3750e2   6.3750e2
    1:  7.9606e-3  1.5326e-3  | 1.3255e-2  5.1727e-3  | 2.1031e-2  1.2018e-2
    2:  4.0916e-5  6.4336e-7  | 4.2555e-5  6.3437e-6  | 4.2765e-5  2.2734e-5
    3:  2.9558e-7  7.0922e-10 | 2.9626e-7  7.4486e-9  | 2.9627e-7  1.5454e-8
    4:  2.3607e-9  3.4950e-13 | 2.3610e-9  1.5238e-11 | 2.3610e-9  4.8018e-11
    5:  1.9338e-11 4.1751e-16 | 1.9339e-11 2.0218e-14 | 1.9339e-11 4.7580e-14

description: Proximal steps with c = 1 on a quadratic whose curvatures are 1 to n.
source: Bertsekas 1979, Example 4.2 and Table 3
parameters: {n: 3}
variables:
  x[n]: 1
f: sum(i*x[i]^2 for i in 1..n)/2
method: proximal
options: {c: 1}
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
  title: Bertsekas, Table 3 (values of f)
  rounding: cut
  rows:
    0:  3.0000e0   3.0000e0   | 2.7500e1   2.7500e1   | 6.3750e2   6.3750e2
    1:  3.2986e-1  5.1903e-2  | 7.3092e-1  2.1604e-1  | 1.4466e0   6.7671e-1
    2:  4.9455e-2  1.3184e-3  | 5.8089e-2  1.0434e-2  | 5.9773e-2  3.1245e-2
    3:  9.5504e-3  5.4181e-5  | 9.7857e-3  6.8468e-4  | 9.7923e-3  1.8454e-3
    4:  2.1284e-3  1.6499e-6  | 2.1359e-3  6.1725e-5  | 2.1359e-3  2.0848e-4
    5:  5.0664e-4  7.2314e-8  | 5.0690e-4  4.4716e-6  | 5.0690e-4  1.7849e-5
    6:  1.2404e-4  2.2025e-9  | 1.2405e-4  4.1407e-7  | 1.2405e-4  2.0995e-6
    7:  3.0732e-5  9.6535e-11 | 3.0732e-5  3.0292e-8  | 3.0732e-5  1.8228e-7
    8:  7.6529e-6  2.9401e-12 | 7.6529e-6  2.8203e-9  | 7.6529e-6  2.1666e-8
    9:  1.9099e-6  1.2886e-13 | 1.9099e-6  2.0692e-10 | 1.9099e-6  1.8954e-9
    10: 4.7712e-7  3.9249e-16 | 4.7712e-7  1.9305e-11 | 4.7712e-7  2.2669e-10
  misprints:
    - printed: 3.9249e-16
      value: 3.9250e-15
      reason: The exponent is off by one. Higher up, two steps divide f by about 750.

description: The first step of Table 3 by rule (46) itself, beside the paper's closed formula.
source: Bertsekas 1979, Example 4.2
variables:
  x[3]: 1
f: sum(i*x[i]^2 for i in 1..3)/2
method: proximal
options: {c: 1}
runs:
  minimize: {options: {step: minimize}}
  orthogonal: {options: {step: orthogonal}}
expect:
  rounding: cut
  rows:
    0: 3.0000e0  | 3.0000e0
    1: 5.0369e-2 | 5.1903e-2

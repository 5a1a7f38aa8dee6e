description: A hanging chain of 20 links, by steepest ascent on a dual of two variables.
source: Luenberger and Ye, section 14.4, Example 5 and Table 14.1
parameters: {n: 20, L: 16}
variables:
  y[n]: {lower: -1, upper: 1}
f: sum((n - i + 1/2)*y[i] for i in 1..n)
h:
  lambda: sum(y[i] for i in 1..n)
  mu: sum(sqrt(1 - y[i]^2) for i in 1..n) - L
method: dual-ascent
expect:
  title: Luenberger and Ye, Table 14.1
  columns: [dual]
  rows:
    0: -200.00000
    1: -66.94638
    2: -66.61959
    3: -66.55867
    4: -66.54845
    5: -66.54683
    6: -66.54658
    7: -66.54654
    8: -66.54653
    9: -66.54653
  final:
    status: optimal
    lambda: -10.00048
    mu: -6.761136
    y[1]: -0.8147154
    y[2]: -0.7825940
    y[3]: -0.7427243
    y[4]: -0.6930215
    y[5]: -0.6310140
    y[6]: -0.5540263
    y[7]: -0.4596696
    y[8]: -0.3467526
    y[9]: -0.2165239
    y[10]: -0.0736802
  misprints:
    - printed: -66.94638
      value: -66.94637
      reason: &searches >-
        The table above has exact line searches, as an independent computation from the book's formula
        for the dual confirms. The print differs by 4e-4 at most, and agrees from k = 5 on. Its
        searches seem to have been inexact, since a first step 0.036% too long gives its rows 1 and 2.
    - {printed: -66.61959, value: -66.61998, reason: *searches}
    - {printed: -66.55867, value: -66.55878, reason: *searches}
    - {printed: -66.54845, value: -66.54848, reason: *searches}
    - printed: -10.00048
      value: -10.00000
      reason: &early >-
        The printed multipliers are not yet the maximum: the dual's gradient there is (8.0e-4, 1.1e-3),
        though its value is only 1.1e-6 short. By symmetry lambda is exactly -10, and mu is then the
        root of the second constraint.
    - {printed: -6.761136, value: -6.759522, reason: *early}
    - printed: -0.8147154
      value: -0.814795
      reason: &follows >-
        These are (14.30) at the printed multipliers, to 2e-7. At the converged ones, each is lower
        by 0.8e-4 to 1.4e-4.
    - {printed: -0.7825940, value: -0.782684, reason: *follows}
    - {printed: -0.7427243, value: -0.742825, reason: *follows}
    - {printed: -0.6930215, value: -0.693134, reason: *follows}
    - {printed: -0.6310140, value: -0.631138, reason: *follows}
    - {printed: -0.5540263, value: -0.554159, reason: *follows}
    - {printed: -0.4596696, value: -0.459806, reason: *follows}
    - {printed: -0.3467526, value: -0.346884, reason: *follows}
    - {printed: -0.2165239, value: -0.216639, reason: *follows}
    - {printed: -0.0736802, value: -0.073768, reason: *follows}

description: In one variable, Kelley's cuts are Newton's method. The data are ours.
source: Luenberger and Ye, section 14.8 and Figure 14.8
variables:
  x: {lower: 0, upper: 5}
f: -x
g: x^2 - 2
method: kelley
# Each vertex is Newton's step for the root of g: the next x is (x + 2/x)/2.
#   dualsolve plot luenberger-ye-figure-14-8.yaml --kind cuts
expect:
  columns: [x]
  rows:
    1: 5
    2: 27/10
    3: 929/540
    4: 1446241/1003320
  final: {status: optimal, x: sqrt(2), g1: 1/(2*sqrt(2))}

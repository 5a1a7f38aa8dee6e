description: Cutting a square down to a disc. The data are ours.
source: Luenberger and Ye, section 14.8
variables:
  x: {lower: -2, upper: 2}
  y: {lower: -2, upper: 2}
f: -x - 2*y
g: x^2 + y^2 - 1
method: kelley
runs:
  kelley / keep:
  kelley / drop: {options: {drop: true}}
  supporting / keep: {method: supporting-hyperplane}
  supporting / drop: {method: supporting-hyperplane, options: {drop: true}}
# From the centre, the first support is x + y <= sqrt(2), so the second vertex gives -2 - sqrt(2).
expect:
  rows:
    1: -6.000000 -6.000000 | -6.000000 -6.000000
    2: -4.250000 -4.250000 | -3.414214 -3.414214
    3: -3.375000 .         | .         .
    4: -2.791667 .         | .         .
    5: -2.440586 .         | .         .
  final: {status: optimal, objective: -sqrt(5), x: 1/sqrt(5), y: 2/sqrt(5), g1: sqrt(5)/2}

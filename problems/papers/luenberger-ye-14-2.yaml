description: Local duality. The Lagrangian has a minimum only for a multiplier above 1/2.
source: Luenberger and Ye, section 14.2, Example 1
variables: {x: 3, y: 1}
f: -x*y
h: (x - 3)^2 + y^2 - 5
# The dual function is -4*h1*(5*h1^2 + 1)/(4*h1^2 - 1), which is highest at h1 = 1.
method: dual-ascent
runs:
  steepest:
  newton: {options: {direction: newton}}
  multipliers: {method: multipliers}
expect:
  final: {status: optimal, objective: -8, x: 4, y: 2, h1: 1}

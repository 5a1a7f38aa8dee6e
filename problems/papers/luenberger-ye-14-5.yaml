description: Each step of the multiplier leaves 2/(2 + c) of its distance from -2.
source: Luenberger and Ye, section 14.5, Example 1
variables: [x, y]
f: 2*x^2 + 2*x*y + y^2 - 2*y
h: x

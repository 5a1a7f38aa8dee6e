description: Two blocks that take turns. The data are ours.
source: Luenberger and Ye, section 14.7, iteration (14.49)
variables: [x, z]
f: (x - 4)^2/2 + z^2/2
h: x - z
blocks: [[x], [z]]
method: admm
options: {c: 1}
# Each row follows from the last by x = (4 + z - h1)/2, z = (x + h1)/2 and h1 = h1 + x - z.
expect:
  columns: [x, z, h1]
  rows:
    0: 0.0000 0.0000 0.0000
    1: 2.0000 1.0000 1.0000
    2: 2.0000 1.5000 1.5000
    3: 2.0000 1.7500 1.7500
  final: {status: optimal, x: 2, z: 2, h1: 2}

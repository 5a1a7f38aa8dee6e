description: The largest box that 12 square metres of card can make.
variables:
  width: {start: 1, lower: 0}
  height: {start: 2, lower: 0}
maximize: width^2 * height
subject_to:
  card: width^2 + 4*width*height <= 12
# With all the card used, the volume is width (12 - width^2)/4, which is greatest at width 2.
expect:
  final: {status: optimal, objective: 4, width: 2, height: 1, card: 1/2}

description: The largest box that 12 square metres of card can make.
variables:
  width: {start: 1, lower: 0}
  height: {start: 2, lower: 0}
maximize: width^2 * height
subject_to:
  card: width^2 + 4*width*height <= 12

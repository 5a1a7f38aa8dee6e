description: Fit a cooling curve to temperatures in a CSV file, by least squares. Invented data.
tables:
  readings: {file: curve-fit.csv}
variables:
  room: 15
  excess: 50
  rate: {start: 0.1, lower: 0}
definitions:
  misfit[k in readings]: room + excess*exp(-rate*readings.minutes[k]) - readings.degrees[k]
minimize: sum(misfit[k]^2 for k in readings)
subject_to:
  initial: room + excess == 90  # known better than the thermometer reads it
# From scipy's least_squares, with 90 - room in the place of excess.
expect:
  final: {status: optimal, objective: 1.693869, room: 20.1359, rate: 0.080038}

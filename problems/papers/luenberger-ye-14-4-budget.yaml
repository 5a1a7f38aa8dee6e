description: A budget shared among activities, each of which answers one price. The data are ours.
source: Luenberger and Ye, section 14.4, Examples 1 and 3
parameters:
  benefit: [1, 3, 4, 5]
variables:
  x[4]: {lower: 0}
maximize: sum(benefit[i]*log(1 + x[i]) for i in 1..4)
subject_to:
  budget: sum(x[i] for i in 1..4) <= 3
method: dual-ascent
# At the price 2, each activity takes max(0, benefit/2 - 1), and these add up to 3.
expect:
  final: {status: optimal, x: [0, 1/2, 1, 3/2], budget: 2}

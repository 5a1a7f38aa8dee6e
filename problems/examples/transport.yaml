description: Supply three towns from two plants at least cost, from spreadsheets. Invented data.
tables:
  plants: {file: transport-plants.csv, key: plant}
  towns: {file: transport-towns.csv, key: town}
parameters:
  rate[plants, towns]: {file: transport-rates.csv}
variables:
  ship[plants, towns]: {lower: 0}
definitions:
  bill[p in plants]: sum(rate[p, t]*ship[p, t] for t in towns)
minimize: sum(bill)
subject_to:
  supply[p in plants]: sum(ship[p, t] for t in towns) <= plants.capacity[p]
  need[t in towns]: sum(ship[p, t] for p in plants) >= towns.demand[t]
# Derby is the cheaper plant for Bath and for Ely, by 3 and by 1, but cannot serve both in full.
# So it serves Bath, and Leeds makes up what Ely then lacks.
expect:
  final:
    status: optimal
    objective: 480
    ship:
      Leeds: {York: 40, Bath: 0, Ely: 10}
      Derby: {York: 0, Bath: 45, Ely: 25}
    supply: {Leeds: 0, Derby: 1}
    need: {York: 2, Bath: 5, Ely: 7}

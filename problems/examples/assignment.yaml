description: Give each job to one machine at least cost, within the machines' hours.
parameters:
  machines: 3
  jobs: 7
  cost:
    - [17, 21, 22, 18, 24, 15, 20]
    - [23, 16, 21, 16, 17, 16, 19]
    - [16, 20, 16, 25, 24, 16, 17]
  hours:
    - [8, 15, 14, 23, 8, 16, 8]
    - [15, 7, 23, 22, 11, 11, 12]
    - [21, 20, 6, 22, 24, 10, 24]
  available: [32, 28, 30]
variables:
  x[machines, jobs]: {lower: 0, upper: 1, integer: true}
minimize: sum(cost[i, j]*x[i, j] for i in 1..machines, j in 1..jobs)
subject_to:
  done[j in 1..jobs]: sum(x[i, j] for i in 1..machines) == 1
  capacity[i in 1..machines]: sum(hours[i, j]*x[i, j] for j in 1..jobs) <= available[i]
method: dual-cutting-plane
# Each machine then solves a knapsack problem of its own, at the prices of the jobs.
options: {keep: capacity}
# The least cost of all 3^7 assignments. The bound is from scipy's linprog, on mixtures of the
# sets of jobs that fit each machine.
expect:
  final: {status: optimal, objective: 126, dual_bound: 126}

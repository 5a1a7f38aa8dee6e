description: Give each job to one machine at least cost, within the machines' hours.
sets:
  machines: [lathe, mill, router]
  jobs: [axle, bush, cam, flange, gear, hub, pulley]
parameters:
  cost[machines, jobs]:
    lathe:  [17, 21, 22, 18, 24, 15, 20]
    mill:   [23, 16, 21, 16, 17, 16, 19]
    router: [16, 20, 16, 25, 24, 16, 17]
  hours[machines, jobs]:
    lathe:  [8, 15, 14, 23, 8, 16, 8]
    mill:   [15, 7, 23, 22, 11, 11, 12]
    router: [21, 20, 6, 22, 24, 10, 24]
  available[machines]: {lathe: 32, mill: 28, router: 30}
variables:
  x[machines, jobs]: {binary: true}
minimize: sum(cost[m, j]*x[m, j] for m in machines, j in jobs)
subject_to:
  done[j in jobs]: sum(x[m, j] for m in machines) == 1
  capacity[m in machines]: sum(hours[m, j]*x[m, j] for j in jobs) <= available[m]
method: dual-cutting-plane
# Each machine then solves a knapsack problem of its own, at the prices of the jobs.
options: {keep: capacity}
# The least cost of all 3^7 assignments. The bound is from scipy's linprog, on mixtures of the
# sets of jobs that fit each machine.
expect:
  final: {status: optimal, objective: 126, dual_bound: 126}

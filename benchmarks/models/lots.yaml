description: Lot sizing for n items over 12 periods, with set-up costs and a shared capacity.
parameters:
  n: 300
  setup[i in 1..n]: 100 + 400*mod(i*sqrt(2), 1)
  holding[i in 1..n]: 0.5 + mod(i*sqrt(3), 1)
  demand[i in 1..n, t in 1..12]: floor(20 + 80*mod(i*t*sqrt(19) + t*sqrt(3), 1))
variables:
  make[n, 12]: {lower: 0}
  stock[i in 1..n, t in 0..12]: {lower: 0}
  ready[n, 12]: {binary: true}
minimize: sum(setup[i]*ready[i, t] + holding[i]*stock[i, t] for i in 1..n, t in 1..12)
subject_to:
  empty[i in 1..n]: stock[i, 0] == 0
  flow[i in 1..n, t in 1..12]: stock[i, t] == stock[i, t-1] + make[i, t] - demand[i, t]
  set_up[i in 1..n, t in 1..12]: make[i, t] <= sum(demand[i, u] for u in t..12)*ready[i, t]
  capacity[t in 1..12]: sum(make[i, t] + 10*ready[i, t] for i in 1..n) <= 80*n

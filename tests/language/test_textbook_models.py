"""Three classic models, as a reader of the manual would write them."""

import numpy as np
from pytest import approx
from scipy.optimize import linprog
from scipy.sparse.csgraph import shortest_path

OILS = """\
Oil,Kind,Hardness
VEG 1,veg,8.8
VEG 2,veg,6.1
OIL 1,non-veg,2.0
OIL 2,non-veg,4.2
OIL 3,non-veg,5.0
"""
PRICES = """\
Month,VEG 1,VEG 2,OIL 1,OIL 2,OIL 3
Jan,110,120,130,110,115
Feb,130,130,110,90,115
Mar,110,140,130,100,95
Apr,120,110,120,120,125
May,100,120,150,110,105
Jun,90,100,140,80,135
"""
BLENDING = """
tables:
  oils: {file: oils.csv, key: oil}
sets:
  months: {file: prices.csv, column: month}
  kinds: oils.kind
parameters:
  price[oils, months]: {file: prices.csv}
  line[kinds]: {veg: 200, non-veg: 250}
variables:
  buy[oils, months]: {lower: 0}
  use[oils, months]: {lower: 0}
definitions:
  made[m in months]: sum(use[o, m] for o in oils)
  stock[o in oils, m in months]: (500 if m == first(months) else stock[o, prev(m)]) + buy[o, m] - use[o, m]
maximize: 150*sum(made) - sum(price[o, m]*buy[o, m] for o in oils, m in months) - 5*sum(stock)
subject_to:
  tank[o in oils, m in months]: 0 <= stock[o, m] <= 1000
  closing[o in oils]: stock[o, last(months)] == 500
  refining[k in kinds, m in months]: sum(use[o, m] for o in oils if oils.kind[o] == k) <= line[k]
  soft[m in months]: sum((oils.hardness[o] - 3)*use[o, m] for o in oils) >= 0
  hard[m in months]: sum((oils.hardness[o] - 6)*use[o, m] for o in oils) <= 0
"""
EQUILIBRIUM = """
sets:
  elements: [H, N, O]
  species: [H, H2, H2O, N, N2, NH, NO, O, O2, OH]
parameters:
  c[species]: [-6.089, -17.164, -34.054, -5.914, -24.721, -14.986, -24.1, -10.708, -26.662, -22.179]
  total[elements]: {H: 2, N: 1, O: 1}
  atoms[species, elements]:
    default: 0
    H: {H: 1}
    H2: {H: 2}
    H2O: {H: 2, O: 1}
    N: {N: 1}
    N2: {N: 2}
    NH: {N: 1, H: 1}
    NO: {N: 1, O: 1}
    O: {O: 1}
    O2: {O: 2}
    OH: {O: 1, H: 1}
variables:
  x[species]: {start: 0.1, lower: 1e-6}
minimize: sum(x[s]*(c[s] + log(x[s]/sum(x))) for s in species)
subject_to:
  mass[e in elements]: sum(atoms[s, e]*x[s] for s in species) == total[e]
"""
ROADS = """\
from,to,miles
O,A,2
O,B,5
O,C,4
A,B,2
A,D,7
B,C,1
B,D,4
B,E,3
C,E,4
D,E,1
D,T,5
E,T,7
"""
ROUTE = """
tables:
  roads: {file: roads.csv, key: [from, to]}
sets:
  back: (b, a) for (a, b) in roads
  ways: roads + back
  stops: roads.from + roads.to
parameters:
  start: O
  end: T
  miles[(a, b) in ways]: roads.miles[a, b] if (a, b) in roads else roads.miles[b, a]
variables:
  take[ways]: {binary: true}
minimize: sum(miles[w]*take[w] for w in ways)
subject_to:
  pass[n in stops]: sum(take[a, b] for (a, b) in ways if a == n) - sum(take[a, b] for (a, b) in ways if b == n) == (1 if n == start else -1 if n == end else 0)
"""


def test_buying_and_blending_over_named_months(write, solved):
    write(OILS, "oils.csv")
    write(PRICES, "prices.csv")
    price = np.loadtxt(PRICES.splitlines()[1:], delimiter=",", usecols=range(1, 6)).ravel()
    hardness, is_veg = np.array([8.8, 6.1, 2, 4.2, 5]), np.array([1, 1, 0, 0, 0])
    so_far = np.kron(np.tri(6), np.eye(5))
    gained = np.hstack([so_far, -so_far])  # by buying and by using
    monthly = np.kron(np.eye(6), [is_veg, 1 - is_veg, 3 - hardness, hardness - 6])
    peer = linprog(
        np.r_[price, np.full(30, -150)] + 5 * gained.sum(axis=0),
        np.vstack([gained, -gained, np.hstack([0 * monthly, monthly])]),
        np.r_[np.full(60, 500), np.tile([200, 250, 0, 0], 6)],
        gained[-5:],
        np.zeros(5),
    )
    assert solved(BLENDING)["objective"] == approx(-peer.fun - 5 * 500 * 30)


def test_a_chemical_equilibrium_obeys_the_law_of_mass_action(solved):
    x = solved(EQUILIBRIUM)["variables"]["x"]
    share = {name: amount / sum(x.values()) for name, amount in x.items()}
    assert share["H2"] / share["H"] ** 2 == approx(np.exp(17.164 - 2 * 6.089), rel=1e-5)
    assert share["NO"] / share["N"] / share["O"] == approx(np.exp(24.1 - 5.914 - 10.708), rel=1e-5)
    assert x["N"] + 2 * x["N2"] + x["NH"] + x["NO"] == approx(1)


def test_the_shortest_route_on_two_way_roads(write, solved):
    write(ROADS, "roads.csv")
    miles, place = np.zeros((7, 7)), "OABCDET".index
    for start, end, length in (line.split(",") for line in ROADS.splitlines()[1:]):
        miles[place(start), place(end)] = length
    assert solved(ROUTE)["objective"] == approx(shortest_path(miles, directed=False)[0, -1])

"""The normal form of a Hopf bifurcation, whose cycle is known in closed form.

For mu > 0 one cell has a cycle of radius sqrt(mu), period 2 pi and multiplier exp(-4 pi mu).
"""

from modelspec import Cell

cell = Cell("hopf", "Hopf oscillators, each pulled to the population mean")

x = cell.species("x", 0.01)
y = cell.species("y", 0.0)
mu = cell.parameter("mu", 0.1, description="distance from the bifurcation")
K = cell.parameter("K", 0.1, description="pull to the mean")

cell.rate(x, mu * x - y - x * (x**2 + y**2))
cell.rate(y, x + mu * y - y * (x**2 + y**2))
cell.exchange(x, K)
cell.exchange(y, K)

model = cell.build(marker=x)

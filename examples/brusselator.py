"""A model file of your own: Brusselator cells that share X through a medium.

efuq validate examples/brusselator.py
"""

from modelspec import Cell, Uniform

cell = Cell("brusselator", "Brusselator cells in a common medium", time_unit="s")

X = cell.species("X", 1.0, "mM")
Y = cell.species("Y", 1.0, "mM")
medium = cell.shared("X_out", 1.0, "mM", "X in the medium")
a = cell.parameter("a", 1.0, "mM/s")
b = cell.parameter("b", 3.5, "1/s")
permeability = cell.parameter("permeability", 2.0, "1/s")
density = cell.parameter("density", 10.0, description="volume of the cells over that of the medium")

cell.reaction("supply", 0, X, a)
cell.reaction("conversion", X, Y, b * X)
cell.reaction("autocatalysis", 2 * X + Y, 3 * X, X**2 * Y)
cell.reaction("decay", X, 0, X)
cell.reaction("membrane", X, density * medium, permeability * (X - medium))

cell.vary(b, Uniform(3.49, 3.51))

model = cell.build()

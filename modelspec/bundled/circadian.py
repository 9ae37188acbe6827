"""Circadian clock neurons, coupled by the mean of the neurotransmitter that they release.

The model is that of Gonze, Bernard, Waltermann, Kramer and Herzel (2005, Biophys. J. 89:120).
docs/reference/bundled-models.md tells what the equations and values were checked against.
"""

from modelspec import Cell, Uniform

cell = Cell("circadian", "Goodwin-type clock neurons, coupled by a mean field", time_unit="h")

X = cell.species("X", 0.2829, "nM", "clock gene mRNA")
Y = cell.species("Y", 0.5366, "nM", "clock protein")
Z = cell.species("Z", 1.8327, "nM", "transcriptional inhibitor")
V = cell.species("V", 0.102, "nM", "neurotransmitter")

v1 = cell.parameter("v1", 0.7, "nM/h", "greatest rate of transcription")
K1 = cell.parameter("K1", 1, "nM", "constant of the inhibition")
n = cell.parameter("n", 4, "", "Hill exponent of the inhibition")
v2 = cell.parameter("v2", 0.35, "nM/h")
K2 = cell.parameter("K2", 1, "nM")
k3 = cell.parameter("k3", 0.7, "1/h")
v4 = cell.parameter("v4", 0.35, "nM/h")
K4 = cell.parameter("K4", 1, "nM")
k5 = cell.parameter("k5", 0.7, "1/h")
v6 = cell.parameter("v6", 0.35, "nM/h")
K6 = cell.parameter("K6", 1, "nM")
k7 = cell.parameter("k7", 0.35, "1/h")
v8 = cell.parameter("v8", 1, "nM/h")
K8 = cell.parameter("K8", 1, "nM")
vc = cell.parameter("vc", 0.4, "nM/h", "greatest induction by the mean field")
Kc = cell.parameter("Kc", 1, "nM")
K = cell.parameter("K", 0.5, "", "strength of the coupling")
L = cell.parameter("L", 0, "nM/h", "induction by constant light")
tau = cell.parameter("tau", 1, "", "the cell's time scale, which divides every rate")

F = cell.mean(V, "F")

cell.reaction("transcription", 0, X, v1 / (1 + (Z / K1) ** n) / tau)
cell.reaction("induction", 0, X, (vc * K * F / (Kc + K * F) + L) / tau)
cell.reaction("translation", 0, Y, k3 * X / tau)
cell.reaction("activation", 0, Z, k5 * Y / tau)
cell.reaction("release", 0, V, k7 * X / tau)
cell.reaction("loss_X", X, 0, v2 * X / (K2 + X) / tau)
cell.reaction("loss_Y", Y, 0, v4 * Y / (K4 + Y) / tau)
cell.reaction("loss_Z", Z, 0, v6 * Z / (K6 + Z) / tau)
cell.reaction("loss_V", V, 0, v8 * V / (K8 + V) / tau)

# Narrow enough for all three methods to agree. `circadian_wide` has the published spread.
cell.vary(tau, Uniform(0.998, 1.002))

model = cell.build(cells=1000, order=3, marker=X)

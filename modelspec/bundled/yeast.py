"""Glycolysis in yeast cells that exchange acetaldehyde through a stirred medium.

The network is that of Bold, Zou, Kevrekidis and Henson (arXiv q-bio/0611001). They print no
parameter values but J0. The others are Wolf and Heinrich's (2000; BioModels MODEL1006230022),
except kappa, which is inferred: 50 reproduces the paper's Table 1, and 13 or 100 do not.
"""

from modelspec import Cell, Normal, Published

cell = Cell("yeast", "Glycolytic oscillations in yeast, coupled by acetaldehyde", time_unit="min")

S1 = cell.species("S1", 0.6528, "mM", "glucose")
S2 = cell.species("S2", 0.3124, "mM", "triose phosphates")
S3 = cell.species("S3", 0.0604, "mM", "1,3-bisphosphoglycerate")
S4 = cell.species("S4", 0.1255, "mM", "acetaldehyde and pyruvate")
N2 = cell.species("N2", 0.1139, "mM", "NADH")
A3 = cell.species("A3", 2.0753, "mM", "ATP")
N1 = cell.species("N1", unit="mM", description="NAD+")
A2 = cell.species("A2", unit="mM", description="ADP")
S4ex = cell.shared("S4ex", 0.1141, "mM", "acetaldehyde in the medium")

J0 = cell.parameter("J0", 2.3, "mM/min", "glucose influx")
k1 = cell.parameter("k1", 100, "1/(mM min)")
k2 = cell.parameter("k2", 6, "1/(mM min)")
k3 = cell.parameter("k3", 16, "1/(mM min)")
k4 = cell.parameter("k4", 100, "1/(mM min)")
k5 = cell.parameter("k5", 1.28, "1/min")
k6 = cell.parameter("k6", 12, "1/(mM min)")
k = cell.parameter("k", 1.3, "1/min", "degradation in the medium")
kappa = cell.parameter("kappa", 50, "1/min", "membrane permeability")
q = cell.parameter("q", 4, "", "cooperativity of the inhibition by ATP")
KI = cell.parameter("KI", 0.52, "mM", "constant of the inhibition by ATP")
N = cell.parameter("N", 1, "mM", "NADH + NAD+")
A = cell.parameter("A", 4, "mM", "ATP + ADP")
phi = cell.parameter("phi", 0.1, "", "volume of the cells over that of the medium")

cell.pool(N1 + N2, total=N)
cell.pool(A2 + A3, total=A)

cell.reaction("influx", 0, S1, J0)
cell.reaction("v1", S1 + 2 * A3, 2 * S2 + 2 * A2, k1 * S1 * A3 / (1 + (A3 / KI) ** q))
cell.reaction("v2", S2 + N1, S3 + N2, k2 * S2 * N1)
cell.reaction("v3", S3 + 2 * A2, S4 + 2 * A3, k3 * S3 * A2)
cell.reaction("v4", S4 + N2, N1, k4 * S4 * N2)
cell.reaction("v5", A3, A2, k5 * A3)
cell.reaction("v6", S2 + N2, N1, k6 * S2 * N2)
cell.reaction("v7", S4ex, 0, k * S4ex)
cell.reaction("J", S4, phi * S4ex, kappa * (S4 - S4ex))

cell.vary(J0, Normal(2.3, 0.001))

table_1 = Published(
    "Bold et al., Table 1",
    (1.000004, 0.942622, 0.496275, 0.328651, 0.100267 + 0.06841j, 0.100267 - 0.06841j, 0.126292),
    (
        1.000219,
        0.9426798,
        0.4962654,
        0.3273728,
        0.10025 + 0.0683621j,
        0.10025 - 0.0683621j,
        0.126075,
    ),
)
model = cell.build(cells=1000, order=3, marker=A3, published=table_1)

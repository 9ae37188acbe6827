"""Equation-free methods on a simulator of your own: here, Hopf oscillators run by SciPy.

python examples/black_box.py
"""

import numpy as np
from scipy.integrate import solve_ivp

import efuq


def advance(state: dict, parameters: dict, weights: np.ndarray, start: float, end: float) -> dict:
    """The cells at `end`. efuq calls this, and never sees the equations."""
    mu, pull = parameters["mu"], parameters["pull"]

    def rates(_: float, z: np.ndarray) -> np.ndarray:
        return (mu + 1j - np.abs(z) ** 2) * z + pull * (weights @ z - z)

    z = state["x"] + 1j * state["y"]
    z = solve_ivp(rates, (start, end), z, method="DOP853", rtol=1e-9, atol=1e-12).y[:, -1]
    return {"x": z.real, "y": z.imag}


oscillators = efuq.Simulator(
    advance,
    species={"x": 0.3, "y": 0.0},
    parameters={"mu": 0.2, "pull": 0.5},
    vary={"mu": "uniform(0.18, 0.22)"},
    name="oscillators",
)

if __name__ == "__main__":
    course = efuq.simulate(oscillators, 20, cells=200, projective="rk4")
    print(f"x at t = 20: {course.mean['x'][-1]:.4f} +- {course.std['x'][-1]:.4f}")

    cycle = efuq.cycle(oscillators, cells=200)
    print(f"period: {cycle.period:.6f}")
    print("largest multipliers:", np.abs(cycle.multipliers[:3]).round(5))

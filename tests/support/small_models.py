"""Models whose behaviour is known in closed form."""

from modelspec import Cell


def hopf_with_overtone():
    """A Hopf cell and a first species z that peaks twice a turn."""
    cell = Cell("overtone")
    z, x, y = cell.species("z", 0.0), cell.species("x", 0.01), cell.species("y", 0.0)
    mu = cell.parameter("mu", 0.1)
    cell.rate(z, -z + x**2 - y**2)
    cell.rate(x, mu * x - y - x * (x**2 + y**2))
    cell.rate(y, x + mu * y - y * (x**2 + y**2))
    return cell


def decay(rate=10.0):
    cell = Cell("decay")
    x, k = cell.species("x", 1.0), cell.parameter("k", rate)
    cell.reaction("loss", x, 0, k * x)
    return cell


def hopf_with_totals():
    """A Hopf cell that drives a pool in each cell, and one across the cells and the medium."""
    cell = Cell("totals")
    x, y = cell.species("x", 0.1), cell.species("y", 0.0)
    a, b, inner = cell.species("A", 3.0), cell.species("B", 0.0), cell.species("C", 1.0)
    outer = cell.shared("D", 0.5)
    mu, ratio = cell.parameter("mu", 0.1), cell.parameter("ratio", 0.25)
    pull = cell.parameter("pull", 0.5)
    cell.rate(x, mu * x - y - x * (x**2 + y**2))
    cell.rate(y, x + mu * y - y * (x**2 + y**2))
    cell.exchange(x, pull)
    cell.exchange(y, pull)
    cell.reaction("turn", a, b, (0.1 + x / 10) * a - 0.2 * b)
    cell.reaction("leak", inner, ratio * outer, 0.4 * (inner - outer))
    return cell

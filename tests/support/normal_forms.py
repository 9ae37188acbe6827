"""Models whose bifurcations are known in closed form."""

from modelspec import Cell


def scalar(rate, x, p):
    """x' = rate(x, p), from these values."""
    cell = Cell("scalar")
    state, parameter = cell.species("x", x), cell.parameter("p", p)
    cell.rate(state, rate(state, parameter))
    return cell


def rotor():
    """r' = r (mu - bend mu^2 + a r^2 - b r^4) at unit angular speed, which drives (u, v).

    The origin of (u, v) has exponents -1/4 + lift r^2 +- i spin. With spin = 1/2, and in a frame
    that turns with it, they are -1/4 +- twist r; the half turn makes the multipliers negative.
    """
    cell = Cell("rotor")
    x, y, u, v = map(cell.species, "xyuv", (0.01, 0.0, 0.001, 0.0))
    defaults = {"mu": -0.1, "bend": 0, "a": -1, "b": 0, "lift": 0, "twist": 0, "spin": 0.3}
    mu, bend, a, b, lift, twist, spin = map(cell.parameter, defaults, defaults.values())
    square = x**2 + y**2
    raparameter = mu - bend * mu**2 + a * square - b * square**2
    across = -0.25 + lift * square - u**2 - v**2
    cell.rate(x, raparameter * x - y)
    cell.rate(y, raparameter * y + x)
    cell.rate(u, across * u - spin * v + twist * (x * u + y * v))
    cell.rate(v, across * v + spin * u + twist * (y * u - x * v))
    return cell


def brusselator():
    """Its Hopf point is at b = 1 + a^2, with angular frequency a."""
    cell = Cell("brusselator")
    x, y = cell.species("x", 1.4), cell.species("y", 1.5)
    a, b = cell.parameter("a", 1.5), cell.parameter("b", 2.5)
    cell.rate(x, a - (b + 1) * x + x**2 * y)
    cell.rate(y, b * x - x**2 * y)
    return cell


def fish():
    """The cycle is the level `mu` of an energy, from a centre at -1/6 to a saddle's loop at 0."""
    cell = Cell("fish")
    x, y, mu = cell.species("x", 1.01), cell.species("y", 0.0), cell.parameter("mu", -0.3)
    cell.rate(x, y)
    cell.rate(y, x - x**2 - y * (y**2 / 2 - x**2 / 2 + x**3 / 3 - mu))
    return cell


def kinds(diagram):
    return [each.kind for each in diagram.bifurcations]


def places(diagram):
    return [each.parameter for each in diagram.bifurcations]


def cycle_branches(diagram):
    return [each for each in diagram.branches if each.kind == "cycle"]

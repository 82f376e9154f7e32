"""An American put: one LCP for each step back in time, each started from the last.

The value V is at least the payoff. Where it is higher the option is held, and the equation of Black
and Scholes applies. With a file name as its argument, the script also draws a picture.
"""

import sys

import numpy as np
import scipy.sparse as sp

import pivotlpcc

STRIKE, RATE, VOLATILITY, YEARS, STEPS = 100.0, 0.05, 0.3, 1.0, 100
PRICES = np.linspace(0, 300, 601)
PAYOFF = np.maximum(STRIKE - PRICES, 0)


def implicit_step() -> sp.dia_array:
    """The matrix M for which ``M @ V`` is the value one step later, while the option is held."""
    k, dt = np.arange(len(PRICES)), YEARS / STEPS
    spread, drift = dt * (VOLATILITY * k) ** 2 / 2, dt * RATE * k / 2
    diagonals = [(drift - spread)[1:], 1 + dt * RATE + 2 * spread, -(drift + spread)[:-1]]
    return sp.diags_array(diagonals, offsets=[-1, 0, 1])


def value_today() -> np.ndarray:
    M, value = implicit_step(), PAYOFF
    for _ in range(STEPS):
        result = pivotlpcc.solve(pivotlpcc.LCP(M, -value, bounds=(PAYOFF, np.inf)), x0=value)
        assert result.x is not None, result.message
        value = result.x
    return value


def draw(value: np.ndarray, boundary: float, path: str) -> None:
    from matplotlib.figure import Figure

    axes = Figure(figsize=(5, 2.8), layout="constrained").subplots()
    axes.axvspan(0, boundary, color="0.92", label="exercise now")
    axes.plot(PRICES, PAYOFF, "--", color="0.3", label="payoff")
    axes.plot(PRICES, value, label="value")
    axes.set(xlim=(50, 160), ylim=(-1, 50), xlabel="price of the stock")
    axes.legend(frameon=False)
    axes.figure.savefig(path)


if __name__ == "__main__":
    value = value_today()
    boundary = PRICES[np.argmax(value > PAYOFF) - 1]
    print(f"value at the strike {np.interp(STRIKE, PRICES, value):.2f}, exercise up to {boundary}")
    if len(sys.argv) > 1:
        draw(value, boundary, sys.argv[1])

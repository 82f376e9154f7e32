"""How fast large sparse models are read."""

import os
import time

import numpy as np
import scipy.sparse as sp

import pivotlpcc

SIZE = 100_000  # variables, and rows of five entries


def models() -> dict[str, pivotlpcc.Problem]:
    """Long numbers are the quickest to read by the byte, and short statements the slowest."""
    rng = np.random.default_rng(0)
    places = rng.integers(SIZE, size=5 * SIZE), np.arange(0, 5 * SIZE + 1, 5)
    A = sp.csr_array((rng.normal(size=5 * SIZE), *places), shape=(SIZE, SIZE))
    real = pivotlpcc.Problem(rng.random(SIZE), constraints=(A, -np.inf, rng.random(SIZE)))
    unit = pivotlpcc.Problem(
        np.ones(SIZE), constraints=(A.sign(), -np.inf, 1), bounds=(0, 1),
        integrality=np.arange(SIZE) % 2, sos1=np.arange(SIZE).reshape(-1, 2),
    )  # fmt: skip
    return {"real": real, "unit": unit}


class Reading:
    params = (("real", "unit"), ("lp", "mps"))
    param_names = ("entries", "format")
    unit = "MB/s"

    def setup_cache(self) -> None:
        for name, problem in models().items():
            for format in self.params[1]:
                pivotlpcc.write(problem, f"{name}.{format}")

    def track_speed(self, name: str, format: str) -> float:
        start = time.perf_counter()
        problem = pivotlpcc.read(path := f"{name}.{format}")
        seconds = time.perf_counter() - start
        assert problem.A.shape == (SIZE, SIZE)
        return os.path.getsize(path) / 1e6 / seconds

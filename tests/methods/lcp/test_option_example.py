import runpy
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).parents[3]


def test_the_american_put_agrees_with_a_binomial_tree(tmp_path, monkeypatch):
    pytest.importorskip("matplotlib")
    monkeypatch.setattr("sys.argv", ["american_put.py", str(tmp_path / "put.png")])
    example = runpy.run_path(str(ROOT / "examples" / "american_put.py"), run_name="__main__")
    steps, dt = 1000, 1 / 1000
    up, growth, value = np.exp(0.3 * dt**0.5), np.exp(0.05 * dt), np.zeros(steps + 2)
    p = (growth - 1 / up) / (up - 1 / up)
    for k in range(steps, -1, -1):
        held = (p * value[1:] + (1 - p) * value[:-1]) / growth
        value = np.maximum(held, 100 - 100 * up ** np.arange(-k, k + 1, 2))
    assert np.interp(100, example["PRICES"], example["value"]) == pytest.approx(value[0], abs=0.03)
    assert example["boundary"] == 69 and (tmp_path / "put.png").stat().st_size

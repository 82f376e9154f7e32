import numpy as np
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st

from pivotlpcc._linalg.matching import matched_rows


@given(seed=st.integers(0, 10**6), m=st.integers(0, 9), n=st.integers(0, 9))
def test_a_matching_is_as_large_as_the_rank_of_random_entries(seed, m, n):
    rng = np.random.default_rng(seed)
    dense = rng.uniform(1, 2, (m, n)) * (rng.random((m, n)) < 0.25)
    rows = matched_rows(sp.csr_array(dense))
    columns = np.flatnonzero(rows >= 0)
    assert len(rows) == n and dense[rows[columns], columns].all()
    rank = np.linalg.matrix_rank(dense) if dense.size else 0
    assert len(set(rows[columns])) == len(columns) == rank

"""Problems on which the differential run once found a fault."""

from math import inf

import pytest

from pivotlpcc import Complementarity, Problem, solve
from support.enumeration import assert_global, assert_local

EVERYTHING = {"presolve": "all", "cuts": "all", "heuristics": "all"}
PROBLEMS = {
    "a scaled box pair that admits one point": Problem(
        [-55.529298272503404],
        bounds=(-inf, inf),
        complementarity=Complementarity(
            [[3.6103947248280104]], 0, [[1.2375174212637097]], 0, 0.02167261149907105
        ),
    ),
    "a ray along which a member stays zero": Problem(
        [
            0.04467338700795876,
            79.9525554519532,
            -0.047300185416742364,
            -0.280818410036214,
            1.913672835291785,
        ],
        bounds=(
            [-inf, -inf, -21.14156617335458, -7.122040181561039, -inf],
            [inf, inf, 21.14156617335458, inf, inf],
        ),
        constraints=(
            [
                [
                    0.014665137253620177,
                    -13.1231956877557,
                    0.02329117258787534,
                    0.04609277247985233,
                    0.3141050709125629,
                ],
                [
                    -0.04630956932799792,
                    41.44042636607334,
                    -0.02451628768816598,
                    0,
                    -1.983761939099513,
                ],
            ],
            [0.41034322210132396, -1.0366254369687185],
            [0.49241186652158875, inf],
        ),
        complementarity=Complementarity(
            [
                [0, 39.705282688458, 0, 0, 0],
                [
                    -0.017337944677895612,
                    31.029950405045085,
                    0,
                    -0.05449345106601256,
                    0.37135256549911466,
                ],
            ],
            [-0.49661055189559944, 0.5821568221861076],
            [
                [-0.001412509060371875, 0, 0, 0, 0.1815228528310792],
                [
                    -0.0015997392296719952,
                    7.1576864905177535,
                    0,
                    -0.005028007243652849,
                    0.03426399599865245,
                ],
            ],
            [0.1264743199453608, -0.03580966962247556],
            [0.1655368506318665, 0.38810454812407175],
        ),
        offset=0.0,
        sense="min",
    ),
}


@pytest.mark.parametrize("options", [{}, EVERYTHING], ids=["default", "everything"])
@pytest.mark.parametrize("name", PROBLEMS)
def test_global_method(name, options):
    assert_global(PROBLEMS[name], solve(PROBLEMS[name], **options))


@pytest.mark.parametrize("name", PROBLEMS)
def test_local_method(name):
    assert_local(PROBLEMS[name], solve(PROBLEMS[name], method="local"))

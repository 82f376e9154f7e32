"""The tolerances that decide an answer. The compiled modules read theirs from here on import."""

# The user's tolerance: a bound, row or pair holds to ABSOLUTE + RELATIVE * sum|a_j x_j|.
FEASIBLE_ABSOLUTE = 1e-6
FEASIBLE_RELATIVE = 1e-9
INTEGRALITY = 1e-6
OBJECTIVE = 1e-8  # relative agreement of Result.fun with the objective at Result.x
RAY = 1e-10  # a row's slope along a ray counts as zero below this share of sum|a_j ray_j|
CONVEXITY = 1e-9  # with a unit diagonal, eigenvalues above -CONVEXITY * the largest are rounding
CANCELLATION = 1e-11  # a sum below this share of its terms has cancelled exactly
COST_SPREAD = 1e5  # a cost so many times the least is a penalty
INFINITE = 1e20  # a bound of this size is no bound, as in every MPS reader

# Proofs of bounds and of infeasibility. The first two are shares of a sum's own terms.
ROUNDING = 2.0**-50  # what rounding leaves of a sum that is zero
VANISHED = 2.0**-44  # a reduced cost below this may pick an infinite bound
BOUND_AGREEMENT = 1e-9  # a bound that is proved to this relative accuracy is taken as claimed

# Multipliers.
# A column's equation holds to STATIONARY * its gradient's terms + CANCELLING * the multipliers'.
STATIONARY = 1e-6
CANCELLING = 1e-9
NEGLIGIBLE = 1e-12  # in a Farkas vector, the share of the largest term that is rounding error
# A pair member below this, relative to 1 plus its terms, does not hold its partner at zero.
VANISHING = 1e-12

# Bilevel programs.
ACTIVE_DUAL = 1e-8  # a scaled dual above this holds its constraint active
LEAST_GAP = 1e-9  # the master and the subproblems agree no better than this

# The simplex engines, on scaled data.
PRIMAL = 1e-9  # violation of a bound
DUAL = 1e-9  # wrong sign of a reduced cost
PIVOT = 1e-9  # smallest pivot element
DRIFT = 1e-7  # relative disagreement of a pivot element by row and by column
COMPLEMENTARY = 1e-8  # a pair member this small is zero
TABLEAU_NOISE = 1e-12  # an entry below this share of its row's norm is a rounding error
PROOF = 1e-7  # a smaller violation proves no infeasibility
LARGEST_VALUE = 1e10  # beyond this, rounding errors swamp those tolerances
RESIDUAL = 1e-8  # disagreement of the tableau with the data that forces a rebuild

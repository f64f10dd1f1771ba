"""The constants of differentiation, each with its reason. The cost is scaled to a curvature of about 1."""

SCALING_PASSES = 4

# The active set
WEAK = 1e-12  # of the gradient's terms, or of x: a smaller multiplier or room counts as zero
VANISHED = 1e-6  # of what the other implies: x or the gradient counts as at least this
MOST_REVISIONS = 12  # of a set whose matrix is singular, each of which costs a factorisation

# Linear solves. Errors are relative to a residual's own terms, plus a share of the solution's size.
DELTA = 1e-8  # its error matches the rounding of a dense factor, so two solves remove both
EXACT = 2e-15
NOISE = 1e-13  # what a singular matrix can make of the rounding in the data
NOISE_SHARE = 1e-2
REGULAR = 1e-5  # of an arbitrary right-hand side: only a singular matrix leaves a larger residual
DEPENDENT = 1e-10  # active rows with a smaller singular value are
SAFE_PENALTY = 1e-6  # its square is well above rounding, so that the factor is right on the null space too
PENALTY_FACTOR = 500.0  # raises rho after an inaccurate factor, twice at most
NEGLIGIBLE = 1e-6  # a null part below this share leaves nothing for a second projection

# The central path
CENTRED = 1e-12  # the relative error at which Newton's method stops...
ROUGHLY_CENTRED = 1e-5  # ...and that rounding may leave it with
PRODUCT_WEIGHT = 1e-4  # of an error in s * z, which magnifies the rounding of a tiny s
MOST_NEWTON_STEPS = 100
TO_BOUNDARY = 0.95
REACH = 1e4  # expected sizes, to which x or a multiplier grows where the path would have it infinite

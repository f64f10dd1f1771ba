"""The constants of differentiation, each with its reason. The cost is scaled to a curvature of about 1."""

SCALING_PASSES = 4
BEARING = 1e-2  # of the gradient's terms: a square with this force on x bears the cost
SURE_BOOST = 3e6  # of a rotated cone: from here on there is a warning
MOST_BOOST = 1e8  # of any: with more, its shorter edge is rounding

# The active set
WEAK = 1e-12  # of the gradient's terms, or of x: a smaller multiplier or room counts as zero
VANISHED = 1e-6  # of what the other implies: x or the gradient counts as at least this
TOUCHED = 1e-11  # of x: with less room a limit may have a multiplier in another solution
AT_ORIGIN = 1e-9  # of the least size that the data could give it: a smaller x is rounding
POLISHING_STEPS = 20
CLEAR = 1e-4  # where they fail, each multiplier and its room must be this far from a tie
MOST_RELEASES = 12  # of dependent limits, each of which costs a factorisation
MOST_REVISIONS = 60  # of any kind

# Limits whose multipliers are hidden
ASKING_DELTA = 1e-9  # rows with a smaller squared singular value count as dependent here
ASKING_SOLVES = 3
MISSED = 1e-6  # of the unit that was asked for
STATIONARY = 1e-5  # of the worst miss: a step that would change none by more has found the least squares
MARKED = 1e-3  # of it: a limit with a smaller miss is left to the next round
BISECTIONS = 20  # of a step's length
MOST_ASKINGS = 100

# Linear solves. Errors are relative to a residual's own terms, plus a share of the solution's size.
DELTA = 1e-8  # its error matches the rounding of a dense factor, so two solves remove both
EXACT = 2e-15
SETTLED = 1e-14  # where refinement is slow
NOISE = 1e-13  # of the right-hand side: with a singular matrix, a Krylov method would chase less for ever
STEADY = 0.1  # plain steps go on there while they leave less of the error
MOST_SOLVES = 16
ACCEPTED = 1e-12  # with a larger error, these powers of 0.1 are tried as penalties before a warning:
RHO_DIGITS = (9, 6, 6, 6, 8, 9, 5, 6, 10, 14)
DELTA_DIGITS = (11, 14, 16, 6, 6, 4, 9, 10, 6, 4)
NOISE_SHARE = 1e-2
MOST_GAIN = 1e11  # of a solution over its right-hand side: a larger one hides any residual in its rounding
FLAT = 1e-7  # of a force: if rho bears more, an accepted error may leave x fewer than eight digits
CANCELLED = 1e-5  # of that side: against the multipliers' gain, a smaller change of x counts as this
REGULAR = 1e-5  # of an arbitrary right-hand side: only a singular matrix leaves a larger residual
DEPENDENT = 1e-13  # a smaller singular value is zero
PENALTY_FACTOR = 500.0  # raises rho after an inaccurate factor, twice at most
NEGLIGIBLE = 1e-6  # a null part below this share leaves nothing for a second projection
FILTER_ERROR = 1e-5  # of its input; rounding alone leaves that with a penalty of 1e-11
MOST_FILTERS = 30  # they suffice for a curvature that is twice the penalty
SUPPORT = 1e-9  # of an arbitrary vector: a smaller entry of its null part is zero
MOST_SPREAD = 1e18  # of the squared units on the null space: beyond it, the least norm may be missed
CONJUGATE_ERROR = 1e-13  # a smaller one is soon the noise of the projections
MOST_CONJUGATE_STEPS = 200

# The central path
CENTRED = 1e-12  # the relative error at which Newton's method stops...
WELL_CENTRED = 1e-8  # ...from which there is a warning...
ROUGHLY_CENTRED = 1e-5  # ...and that rounding may leave it with
PRODUCT_WEIGHT = 1e-4  # of an error in s * z, which magnifies the rounding of a tiny s
MOST_NEWTON_STEPS = 100
TO_BOUNDARY = 0.95
NEAR_CENTRE = 0.05  # the relative step of s and z at which the anchor is lifted
UNHELD = 0.5  # that step then raises s / z by 2 if only the anchor has held it, and else by nearly 0
NO_ROOM = 1e-9  # of x: an interior that is thinner counts as none
MOST_REDUCTIONS = 4
MOST_PUSHED = 100.0  # times its size: how far a weak linear cost is expected to let a QP's x go
REACH = 1e4  # expected sizes, to which x grows where the path would have it infinite
FAINT_WEIGHT = 1e-11  # its inverse magnifies rounding to the fifth digit...
PENALISED = 1e-3  # ...where nothing else holds x, so that rho bears this share of a force
MOST_GROWTH = 1e7  # times their expected size: a larger x, or larger multipliers, have run off

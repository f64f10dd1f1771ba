"""The constants that steer the course of a solve, each with its reason."""

# Termination
LOOSE = 10.0  # times the forced x, or 1: limits beyond this suggest no size
X_WEIGHT = 3.0  # the data seldom force a large x, but often large multipliers
OVERSIZE = 300.0  # times what the data force or suggest: a larger point may have run off
LEAST_X, LEAST_MULTIPLIERS = 1e-3, 1e-12  # of their expected sizes count as forced, if they could be zero
AMPLIFIED = 30.0  # times the gradient: multipliers are expected to be no larger...
CANCELLED = 1e-6  # ...down to this share of its terms
MOST_PROVED = 1e15  # expected sizes: beside a larger point, the data are rounding
SAFE_CANCELLATION = 1e3  # of a row in presolve: with more, less rounding is forgiven
FINER, FINEST = 10.0, 1e-6  # a residual counts as smaller by this factor, down to this share of its tolerance
WARM_OVERSIZE = 30.0  # the same for a guess, whose size costs nothing to drop
RESOLUTION = 1e-13  # relative errors under this are rounding
CLOSABLE = 1e-13  # of its terms: a gap that the last digits of the multipliers can close...
CLOSED = 0.1  # ...to this share of its tolerance, each using this share of the room in the dual residual
SURELY_FEASIBLE = 1e-8  # loose tolerances must not let a ray pass for unboundedness
NEARLY_FEASIBLE = 1e-6  # expected sizes: a test of feasibility that stalls here lets it pass too
FAR_FEASIBLE = 1e-4  # without a cost, x may grow further by the inverse of this, and still show feasibility

# Stalls
MARKED_GAIN = 0.7  # a new low of an error counts as progress...
MARKED_GROWTH = 10.0  # ...and so does growth towards a certificate...
MOST_GROWTH = 1e25  # ...up to here
MARKED_DESCENT = 0.01  # of the cost, or its gap: with a slightly indefinite P that is progress too
NEEDLESS_GAP = 1e-3  # of its goal: a fall below this is no progress
PATIENCE = 15  # iterations without progress that make a stall
ROUGH_FACTOR, ROUGH_TOLERANCE = 10.0, 1e-5  # a stalled solve within them is inaccurate rather than failed
CAUTION = 100.0  # a second attempt starts this much further inside, with larger penalties
MOST_BOOSTS = 4  # new starts with rebalanced cones
DOUBTFUL_BOOST = 1e5  # a certificate that calls for more may rest on rounding
VERIFIABLE_BOOST = 2.0**22  # its square times a rounding blurs the gap by a per cent of the objective

# Restarts, when the iterate has outgrown its distance from the boundary
SHORT_STEP = 0.15  # in both x and the multipliers; while one of them moves, the iterate is not stuck
SHORT_STEPS = 3  # in a row; fewer also occur in solves that recover by themselves

# Certificates
DIVERGENCE = 1e3  # expected sizes that an iterate must exceed before it is tried as one
CANDIDATE_NOISE = 1e-14  # entries this far below the largest are dropped
CERTIFICATE_RESIDUAL = 1e-7  # on the user's data, of what it proves: a tenth of the promise...
RESIDUES_RESIDUAL = 1e-11  # ...or this, since entries that were taken for zeros may be in tiny units
MARKED_PROOF = 1e-6  # of c: a ray with such a slope counts even if a point has passed the tests
REACH = 1e16  # expected sizes: a certificate must rule out every solution up to there
CLOSE_CANDIDATE = 1e-9  # a candidate with a smaller error is projected...
ROUGH_CANDIDATE = 1e-3  # ...and with this after a stall, or if it is a ray, which P's rounding soon spoils
SETTLED_CONFLICT = 0.3  # of the tolerance: limits moved by so little leave room for the next solve's errors
STRETCH = 1.0  # inequalities then move this much further, which gives them an interior
MOST_SHARE = 0.9  # of its tolerance, by which a certificate moves a row...
MEMBER = 1e-3  # ...that has this share of the largest weight; lighter ones move less
MOST_SHARINGS = 5  # each may bring the next conflict to light
PROJECTION_STEPS = 6

# Polishing. Errors are relative, in terms that no unit changes.
POLISHABLE = 1e-2  # the error from which the indicated set may be right
CURVED_POLISHABLE = 1e-4  # and from which one factor serves the cones' edges until they are exact
UNDECIDED_SHARE = 0.05  # of the pairs, whose side may still be in doubt
RETRY_GAIN = 1e-2  # a polish or a projection that failed is tried again once the error has fallen this far
EXTRA_ITERATIONS = 24  # at most, after the tests first held
POLISH_DELTA = 100.0  # times the last delta: the multipliers of dependent rows drift by rounding over delta

# Active-set steps
FEW_CHANGES = 4  # they go on while they add at most this many more limits than before...
CHANGE_SHARE = 0.1  # ...and than this share of the variables...
POLISHING_SHARE = 3e-3  # ...or this, where Algorithm 1 can go on instead
ACTIVE_STEPS = 10  # about the cost of a cold start

# The dual method. Times are rough nanoseconds, as in the back ends' estimates.
DUAL_ITERATIONS = 10.0  # it may spend what so many interior-point iterations would...
QUANTITY_TIME = 30.0  # ...with their work on vectors...
START_TIME = 1e4  # ...and their set-up
DUAL_CUBE, DUAL_SQUARE = 0.1, 20.0  # its usual time on sparse data, by the powers of the number of variables
LINEAR_SHARE = 0.1  # of the variables, for each time that this fits the budget, may be without curvature
LARGE_MULTIPLIER = 100.0  # times the gradient: its row may be all but zero...
LARGE_X = 1e6  # ...and so may one that only such an x meets
LONGEST_REST = 64  # warm solves without it, after it has failed again and again

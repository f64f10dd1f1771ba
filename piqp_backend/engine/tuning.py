"""The constants that steer the course of a solve, each with its reason."""

# Termination
ROW_LENIENCE = 10.0  # of a row's own tolerance, for a solve that can do no better
RESOLUTION = 1e-13  # relative errors under this are rounding
SURELY_FEASIBLE = 1e-8  # loose tolerances must not let a ray pass for unboundedness

# Stalls
MARKED_GAIN = 0.7  # a new low of an error counts as progress...
MARKED_GROWTH = 10.0  # ...and so does growth towards a certificate...
MOST_GROWTH = 1e25  # ...up to here
MARKED_DESCENT = 0.01  # of the cost, or its gap: with a slightly indefinite P that is progress too
NEEDLESS_GAP = 1e-3  # of its goal: a fall below this is no progress
PATIENCE = 15  # iterations without progress that make a stall
NEARLY = 1e-8  # a stall within it is put down to rounding in large multipliers
ROUGH_TOLERANCE = 1e-5  # a stalled solve within it is inaccurate rather than failed
CAUTION = 100.0  # a second attempt starts this much further inside, with larger penalties

# Restarts, when the iterate has outgrown its distance from the boundary
SHORT_STEP = 0.1
SHORT_STEPS = 5  # in a row; fewer also occur in solves that recover by themselves
WARM_SHORT_STEPS = 2  # in a row, after which a blended start is given up

# Certificates
DIVERGENCE = 1e3  # expected sizes that an iterate must exceed before it is tried as one
CANDIDATE_NOISE = 1e-14  # entries this far below the largest are dropped
CERTIFICATE_RESIDUAL = 1e-7  # on the user's data, of what it proves: a tenth of the promise
LEAST_PROOF = 1e-9  # a smaller violation counts as feasible
LEAST_MARKED_PROOF = 1e-14  # the same for a violation in tiny units, which is...
MARKED_PROOF = 1e-6  # ...at least this share of the size of x
REACH = 1e16  # expected sizes: a certificate must rule out every solution up to there
CLOSE_CANDIDATE = 1e-9  # a candidate with a smaller error is projected...
ROUGH_CANDIDATE = 1e-3  # ...and with this after a stall, or if it is a ray, which P's rounding soon spoils
PROJECTION_STEPS = 6

# Polishing. Errors are relative, in terms that no unit changes.
POLISHABLE = 1e-2  # the error from which the indicated set may be right
STALL_POLISHABLE = 1.0  # the same for a last try
UNDECIDED_SHARE = 0.05  # of the pairs, whose side may still be in doubt
RETRY_GAIN = 1e-2  # a polish or a projection that failed is tried again once the error has fallen this far
EXTRA_ITERATIONS = 24  # at most, after the tests first held
POLISH_DELTA = 100.0  # times the last delta: the multipliers of dependent rows drift by rounding over delta

# Active-set steps
FEW_CHANGES = 4  # they go on while they add at most this many more limits than before...
CHANGE_SHARE = 0.1  # ...and than this share of the variables
ACTIVE_STEPS = 10  # about the cost of a cold start

# The dual method. Times are rough nanoseconds, as in the back ends' estimates.
DUAL_ITERATIONS = 10.0  # it may spend what so many interior-point iterations would...
QUANTITY_TIME = 30.0  # ...with their work on vectors...
START_TIME = 1e4  # ...and their set-up
DUAL_CUBE, DUAL_SQUARE = 0.1, 20.0  # its usual time on sparse data, by the powers of the number of variables
FLAT_SHARE = 0.1  # of the variables, for each time that this fits the budget, may be without curvature
LONGEST_REST = 64  # warm solves without it, after it has failed again and again

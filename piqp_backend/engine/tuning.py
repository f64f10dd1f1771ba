"""The constants that steer the course of a solve, each with its reason."""

# Termination
ROW_LENIENCE = 10.0  # of a row's own tolerance, for a solve that can do no better
WEIGHT_SPAN = 1e5  # from here on the tests alone leave the lightest variables inaccurate
EXTRA_ITERATIONS = 24  # spent on the aim at most...
SETBACK = 2  # ...of which one that does not improve counts as this many
RESOLUTION = 1e-13  # relative errors under this are rounding
SURELY_FEASIBLE = 1e-8  # loose tolerances must not let a ray pass for unboundedness

# Stalls
MARKED_GAIN = 0.7  # a new low of an error counts as progress...
MARKED_GROWTH = 10.0  # ...and so does growth towards a certificate...
MOST_GROWTH = 1e25  # ...up to here
PATIENCE = 15  # iterations without progress that make a stall
POLISHABLE = 1e6  # a stalled iterate within this many tolerances has a telling active set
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
ROUGH_RAY = 1e-3  # a candidate this close is projected onto the rays after a stall

# Active-set steps
ACTIVE_REFINEMENTS = 4  # solves with a settled active set before giving up on it
FEW_CHANGES = 4  # active-set steps go on while they change at most this many more pairs than before...
CHANGE_SHARE = 0.1  # ...and than this share of the variables
ACTIVE_STEPS = 10  # about the cost of a cold start
SHORTCUT_FLOPS = 1e4  # of a factorisation; below it, skipping inactive rows saves nothing
SHORTCUT_GAP = 0.005  # the relative gap at which the active set is nearly known

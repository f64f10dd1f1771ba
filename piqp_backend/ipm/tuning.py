"""The method's constants, each with its reason.

They were chosen over the public sets, shuffled copies of them and generated problems together.
"""

# Scaling
SCALE_LIMIT = 1e12  # beyond it a row is noise, and scaled data could overflow
EQUILIBRATED = 2.0  # scales are rounded to powers of two, so closer row maxima gain nothing
UNIT_LIMIT = 1e60  # keeps penalties and their products with the data in range

# The starting point. Too far inside costs an iteration or two; too near the boundary costs dozens.
FAR_LIMIT = 1e8  # a limit from here on may stand for "none" and says nothing about the size of x
LIMIT_SHARE = 0.3  # x is expected to reach this share of a typical limit
VIOLATION_SHIFT = 1.5  # the paper's shift of s, in worst violations
SIZE_SHIFT = 0.1  # a further shift, in expected sizes of x, for starts that violate nothing
PULL_SHIFT = 0.2  # the shift of z, in largest least-squares multipliers
UNIT_SHIFT = 0.003  # a further shift, for starts without multipliers
CROWD = 0.4  # times the root of pairs per row length: in long sparse chains a few carry the cost
START_SPREAD = 30.0  # the largest s * z over the typical one
SAFE_PENALTY = 1e-6  # its square is well above rounding, so any order factors
CAUTION = 100.0  # a second attempt starts this much further inside, with larger penalties

# Restarts, when the iterate has outgrown its distance from the boundary
SHORT_STEP = 0.1
SHORT_STEPS = 5  # in a row; fewer also occur in solves that recover by themselves
RESTART_SIZE = 0.1  # the new distance, in sizes of the iterate

# Steps
SECOND_ORDER_TRUST = 5.0  # a predictor shorter than the inverse of this has its correction damped
BOLDNESS = 0.1  # the margin to the boundary is this times the predicted fall of mu, up to 1 - tau
LEAST_MARGIN = 1e-6  # keeps s and z clear of their own rounding
GUARDED_SIGMA = 0.1  # the least centring of a step redone because its second-order term raised mu
NEEDLESS_MU = 1e-3  # of the gap tolerance: a smaller mu only spoils the conditioning
NEEDLESS_SIGMA = 0.3  # there mu still falls by this factor

# Gondzio's correctors
LONG_STEP = 0.6  # a step this long gains less from a corrector than the solve costs
LONGER_STEP = 0.9  # the same where factorisations are costly
TRIAL_FACTOR, TRIAL_GAIN = 1.5, 0.3  # the length that a corrector aims for, from the present one
CENTRAL_BAND = 10.0  # products within this factor of the target are left alone
WORTHWHILE_GAIN = 0.05  # in the two lengths together, for another corrector to be tried
CORRECTOR_RATIO = 10.0  # flops of a factorisation per entry of a solve that buy a second corrector
QUANTITY_COST = 10  # the vector work of a solve, in entries per quantity
MOST_CORRECTORS = 5

# Penalties
PROGRESS = 0.95  # the paper's test for moving a centre
MOST_SHRINK = 0.99  # per iteration, so that one good step does not lose the penalties
NEGLIGIBLE_RESIDUAL = 1e-13  # relative; it cannot fall further, and its centre moves anyway
SLOW = 0.1  # a residual lags when it keeps more than this share...
RESOLVED = 1e-15  # ...and is above rounding...
LAG = 100.0  # ...and adds more than this many mu to the gap
HOLDING_SHARE = 0.3  # of a lagging residual, from which the penalty term is to blame
GAP_SHARE = 0.1  # of the complementarity, from which the term distorts the gap
HARMFUL = 0.1  # of a tolerance; a term under it may stay
RELEASE = 0.1  # shrinks a penalty that is to blame; faster overshoots into unstable factors
LEAST_PENALTY = 1e-20  # lets a certificate grow far beyond the data
RETRY_FACTOR = 30.0  # raises a penalty after an inaccurate factor
HARM_BAND = 3.0  # both are raised when their harms are this close...
HARMLESS = 1e-3  # ...or both below this

# Accuracy of the linear solves
SOLVE_ERROR = 1e-2  # of the residual that a step removes: it then still falls a hundredfold
SOLVE_ROUNDING = 1e-15  # of the iterate's size, below which no error can be asked for
NEGLIGIBLE = 1e-100  # keeps weights finite at an iterate of zero
SAFELY_ACCURATE = 0.1  # a predictor this far within its allowance vouches for the other solves
UNUSABLE_ERROR = 5.0  # allowances left after refinement, from which the factor is redone
SLACK_ROUNDING = 1e-15  # of a slack: its residual is rounding, however large the limit

# Stopping
SUM_ROUNDING = 2.2e-16  # of the sizes summed: the margin by which a test must hold
ROW_ROUNDING = 1e-14  # of a row's terms: a violation that no x can be asked to remove
ROW_LENIENCE = 10.0  # of a row's own tolerance, for a solve that can do no better
AIM = 1e3  # times the tolerance: the gap aimed for, relative to a cost or a weight far below 1
WEIGHT_SPAN = 1e5  # from here on the tests alone leave the lightest variables inaccurate
ZERO_COST = 1e-11  # of the largest coefficient: a cost or a weight under it counts as this
EXTRA_ITERATIONS = 24  # spent on the aim at most...
SETBACK = 2  # ...of which one that does not improve counts as this many
MARKED_GAIN = 0.7  # a new low of an error counts as progress...
MARKED_GROWTH = 10.0  # ...and so does growth towards a certificate...
MOST_GROWTH = 1e25  # ...up to here
PATIENCE = 15  # iterations without progress that make a stall
POLISHABLE = 1e6  # a stalled iterate within this many tolerances has a telling active set
RESOLUTION = 1e-13  # relative errors under this are rounding
NEARLY = 1e-8  # a stall within it is put down to rounding in large multipliers
ROUGH_TOLERANCE = 1e-5  # a stalled solve within it is inaccurate rather than failed
SURELY_FEASIBLE = 1e-8  # loose tolerances must not let a ray pass for unboundedness

# Certificates
DIVERGENCE = 1e3  # expected sizes that an iterate must exceed before it is tried as one
CANDIDATE_NOISE = 1e-14  # entries this far below the largest are dropped
CERTIFICATE_BACKWARD = 1e-11  # the relative change of the scaled data that would make it exact
CERTIFICATE_RESIDUAL = 1e-7  # on the user's data, of what it proves: a tenth of the promise
PROOF_ROUNDING = 1e-13  # of its terms, under which a proof is rounding
LEAST_PROOF = 1e-9  # a smaller violation counts as feasible
FAR_BOUND = 1e7  # a bound beyond this would turn a rounding error into a large term
ROUGH_RAY = 1e-3  # a candidate this close is projected onto the rays after a stall
FLAT = 1e-14  # curvature along a ray, over that of its terms, that is rounding
RAY_NOISE = 1e-8  # the square of the entries of a ray whose curvature is forgiven in proportion

# Warm starts and polishing
ACTIVE_PENALTY = 1e-9  # small enough to converge in two solves, large enough to factor in any order
TOUCHING = 1e-6  # relative room or multiplier that tells active from inactive
FAINT_MULTIPLIERS = 0.01  # of their expected size: the yardstick when nothing is active
ACTIVE_NOISE = 1e-12  # relative violations under this change no active set
ACTIVE_REFINEMENTS = 4  # solves with a settled active set before giving up on it
FEW_CHANGES = 4  # active-set steps go on while they change at most this many more pairs than before...
CHANGE_SHARE = 0.1  # ...and than this share of the variables
ACTIVE_STEPS = 10  # about the cost of a cold start
SHORTCUT_FLOPS = 1e4  # of a factorisation; below it, skipping inactive rows saves nothing
SHORTCUT_GAP = 0.005  # the relative gap at which the active set is nearly known
COLD_WEIGHT = 3.0  # of the cold start in a blend, in ratios of the two points' residuals
LEAST_COLD_WEIGHT = 0.01  # keeps the blend inside
WARM_SHORT_STEPS = 2  # in a row, after which a blended start is given up

# Convexity
CONVEXITY_MARGIN = 2e-4  # of the diagonal; half of it is forgiven, as in data rounded to five digits
CONVEXITY_FLOOR = 1e-14  # of the largest diagonal entry, for rows whose own is zero

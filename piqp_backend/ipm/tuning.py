"""The method's constants, each with its reason.

They were chosen over the public sets, shuffled copies of them and generated problems together.
"""

# The starting point. Too far inside costs an iteration or two; too near the boundary costs dozens.
FAR_LIMIT = 1e8  # a limit from here on may stand for "none" and says nothing about the size of x...
NO_LIMIT = 1e19  # ...unless nothing else does, and it is below this
NOISY_LIMIT = 1e-9  # limits this small, also beside the size that the cost suggests, may be rounded zeros
LIMIT_SHARE = 0.3  # x is expected to reach this share of a typical limit
VIOLATION_SHIFT = 1.5  # the paper's shift of s, in worst violations
SIZE_SHIFT = 0.1  # a further shift, in expected sizes of x, for starts that violate nothing
PULL_SHIFT = 0.2  # the shift of z, in largest least-squares multipliers
UNIT_SHIFT = 0.003  # a further shift, for starts without multipliers
CROWD = 0.4  # times the root of pairs per row length: in long sparse chains a few carry the cost
START_SPREAD = 30.0  # the largest s * z over the typical one
UNIT_LIMIT = 1e60  # keeps penalties and their products with the data in range
RESTART_SIZE = 0.1  # the distance from the boundary after a restart, in sizes of the iterate
COLD_WEIGHT = 3.0  # of the cold start in a blend, in ratios of the two points' residuals
LEAST_COLD_WEIGHT = 0.01  # keeps the blend inside

# Steps
SECOND_ORDER_TRUST = 5.0  # a predictor shorter than the inverse of this has its correction damped
BOLDNESS = 0.1  # the margin to the boundary is this times the predicted fall of mu, up to 1 - tau
LEAST_MARGIN = 1e-6  # keeps s and z clear of their own rounding
CONE_MARGIN = 3.0  # times as wide: near a curved boundary, the next step is short
GUARDED_SIGMA = 0.1  # the least centring of a step redone because its second-order term raised mu
ZERO_COST = 1e-11  # of its expected size: a smaller cost counts as this

# Gondzio's correctors
LONG_STEP = 0.6  # a step this long gains less from a corrector than the solve costs
LONGER_STEP = 0.9  # the same where factorisations are costly, and for cones, whose steps stay short
TRIAL_FACTOR, TRIAL_GAIN = 1.5, 0.3  # the length that a corrector aims for, from the present one
CENTRAL_BAND = 10.0  # products within this factor of the target are left alone
WORTHWHILE_GAIN = 0.05  # in the two lengths together, for another corrector to be tried
CORRECTOR_RATIO = 10.0  # flops of a factorisation per entry of a solve that buy a second corrector
QUANTITY_COST = 10  # the vector work of a solve, in entries per quantity
MOST_CORRECTORS = 5

# Penalties
PROGRESS = 0.95  # the paper's test for moving a centre
MOST_SHRINK = 0.99  # per iteration, so that one good step does not lose the penalties
SLOW = 0.1  # a residual lags when it keeps more than this share...
RESOLVED = 1e-15  # ...and is above rounding...
LAG = 100.0  # ...and adds more than this many mu to the gap
HOLDING_SHARE = 0.3  # of a lagging residual, from which the penalty term is to blame
GAP_SHARE = 0.1  # of the complementarity, from which the term distorts the gap
HARMFUL = 0.1  # of a tolerance; a term under it may stay
RELEASE = 0.1  # shrinks a penalty that is to blame; faster overshoots into unstable factors
LEAST_PENALTY = 1e-20  # lets a certificate grow far beyond the data
RETRY_FACTOR = 30.0  # raises a penalty after an inaccurate factor
HARM_BAND = 3.0  # both are raised when their harms are this close

# Accuracy of the linear solves
SOLVE_ERROR = 1e-2  # of the residual that a step removes: it then still falls a hundredfold
SOLVE_ROUNDING = 1e-15  # of the iterate's size, below which no error can be asked for
NEGLIGIBLE = 1e-100  # keeps weights finite at an iterate of zero
POOR_STEPS = 2  # of refinement, after which a larger penalty is the cheaper remedy
SPARING_PENALTY = 1e-9  # solves that need refining raise the penalties up to this; more slows some LPs
UNUSABLE_ERROR = 5.0  # allowances left after refinement, from which the factor is redone
SLACK_ROUNDING = 1e-15  # of a slack: its residual is rounding, however large the limit

# The indicator of the active set
DECISIVE = 0.3  # one of s and z must shrink by this factor more than the other

# A slightly indefinite P
FIRST_CONVEXIFYING = 1e-8  # a rho below this is raised as after an inaccurate factor...
CONVEXIFYING = 3.0  # ...and a larger one gently, since all that it exceeds slows the descent
RELAXING = 0.4  # shrinks rho after a step, so that most iterations factor once or twice
SLIDING = 0.1  # the least mu, in products of the dual residual with x
HOLDING_SIGMA = 0.9  # near that it still falls a little, or the steps could cycle
MU_GROWTH = 10.0  # far below it, mu grows by this factor

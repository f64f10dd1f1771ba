"""The constants of the dual method, each with its reason.

Sizes are those of scaled variables, in which P has a diagonal of ones.
"""

# The cost
DEFINITE = 1e-13  # of its diagonal entry: with larger pivots, refinement still converges
LOW_RANK = 8  # times the rank must stay under the order of P, for the rank to be worth using
SHIFT = 1e-7  # makes a singular P definite, and leaves half the digits to the working set's factor...
SHIFT_FALL = 1e-3  # ...until it slows the convergence: then it falls by this much...
LEAST_SHIFT = 5e-11  # ...but not below this

# Violations
UNREFINED = 3e-8  # of the way that x has come since its residuals were found: this may be its own error
NOISE = 2e-15  # of the size of x
LANDED = 1e-13  # of that size: a variable so near a bound is weakly active

# Entering the working set
FIRST_BATCH = 12  # limits; doubled while they stay in the set...
MOST_BATCH = 96  # ...up to here, where moving x costs little beside them
FREEDOM_SHARE = 0.28  # of the degrees of freedom that are left: of a larger batch, most would leave again
STAYING = 0.7  # the share of a batch that has to stay for that; under half of it, the batch is halved
INDEPENDENT = 1e-9  # of a limit's squared length: with a smaller new part it enters only alone
BAND_FROM = 5  # limits, from which appending them side by side is faster

# Holding variables at their bounds
HOLDING_FROM = 48  # variables; with fewer, a round's new factor costs more than it saves
FIRST_RELEASE = 16  # variables; later as many as are free
ROUGH_PRICE = 1e-9  # of the gradient's terms: a wrong sign in plain arithmetic...
EXACT_PRICE = 1e-14  # ...and in twice the precision
PROGRESS = 1e-9  # the relative move of x from which variables may be held again without cycling

# Refinement
SETTLED = 1e-11  # a smaller relative correction of every variable is not worth a re-solve's time...
EXACT = 2e-15  # ...if the residuals are this small, relative to their terms and the size of x...
COMFORTABLE = 1e-3  # ...and to their tolerances, since the multipliers may still be moving
SHIFTED_ERROR = 0.03  # of the tolerances: with a singular P, a larger one shows that the shift holds x
SLOW = 0.02  # a correction that keeps more of the one before calls for a smaller shift...
STAGNANT = 0.3  # ...and with this much, refinement has failed
FIRM = 1e-6  # of the gradient's terms: the errors that the tests allow explain no such multiplier
STRICT = 1e-9  # of the gradient's terms: with a singular P, smaller multipliers may hide other solutions

# Rough nanoseconds, in the scale of the back ends' estimates
BLOCKED = 0.04  # a flop in a blocked kernel
STREAMED = 0.2  # an entry that is read for one product
PER_ROW = 4.0
PER_VIOLATION = 20.0  # of a row, with its branches

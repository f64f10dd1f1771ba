"""The constants of the active-set steps, each with its reason."""

RHO, DELTA = 1e-11, 1e-9  # small enough to converge in two solves, large enough to factor in any order
STEADY = 1e-7  # both, for a least solution: with a square above rounding, no free direction picks any up
FAR = 100.0  # expected sizes: it needs no limit beyond them

# Guessing the set from a point
TOUCHING = 1e-6  # relative room that tells active from inactive where there are no multipliers

# Refinement. Errors are relative to a residual's own terms, plus a share of the largest terms.
EXACT = 2.3e-16  # one rounding
EXACT_SHARE = 1e-6  # the share at that level, for residuals whose own terms vanish
NOISE = 1e-13  # what degeneracy can make of the rounding in the data
ACCEPTED = 1e-12  # from a refinement that stagnates
NOISE_SHARE = 1e-2  # the share at these levels
VANISHED = 1e-6  # of their first size: variables or multipliers below it are heading for zero
SETTLED = 1e-12  # the predicted relative error of x at which refinement stops
FAST = 1e-3  # a solve that leaves more of the error is followed by a Krylov method...
KRYLOV_GAIN = 1e-8  # ...which aims to leave this much
POOR_STEPS = 5  # within it: a curvature far below the penalty takes several to come to light
STAGNANT = 0.3  # a Krylov method that leaves more has met rounding or a contradiction
SLOPE = 1e-14  # of the gradient's terms: a larger residual may lead to a distant minimum
THROWN = 2.0  # times the size of the guess: from a larger point, the next set starts at the guess again
MOST_SOLVES = 8

# Exchanging limits
UNREFINED = 1e-4  # of the last correction: a smaller violation may be that solve's own error
FAR_MOVE = 1e-3  # of the size of x: beside that error, plain arithmetic shows what to exchange
RELUCTANCE = 100.0  # times the noise, to undo an exchange; it keeps degenerate sets from cycling
FEW_BLOCKING = 8  # limits, which the steps towards a least solution have time to exchange one by one
LANDED = 1e-12  # a variable this close to a bound, relatively, is tried on it

# Proofs of size
AMPLIFICATION = 1e3  # of a proved point's residuals, in the quantities that depend on its set
MISSED_SHARE = 1e-4  # of an arbitrary right-hand side: a singular matrix leaves more

# Cones
FAINT = 1e-10  # of the gradient's terms: a shorter z on the boundary gives as much curvature as this
TURNING_ROUNDINGS = 2.0  # that a residual picks up on its way into a frame
WORTH_TURNING = 0.03  # a solve that leaves more of the error calls for new frames...
NEWTON_GAIN = 0.9  # ...as long as those leave less than this

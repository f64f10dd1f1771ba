"""The constants of the active-set steps, each with its reason."""

ACTIVE_PENALTY = 1e-9  # small enough to converge in two solves, large enough to factor in any order
TOUCHING = 1e-6  # relative room or multiplier that tells active from inactive
FAINT_MULTIPLIERS = 0.01  # of their expected size: the yardstick when nothing is active
ACTIVE_NOISE = 1e-12  # relative violations under this change no active set

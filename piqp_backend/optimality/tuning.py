"""The constants of the tests on answers and certificates, each with its reason."""

# Answers
SUM_ROUNDING = 2.2e-16  # of the sizes summed: the margin by which a test must hold
ROW_ROUNDING = 1e-14  # of a row's terms: a violation that no x can be asked to remove
AIM = 1e3  # times the tolerance: the gap aimed for, relative to a cost or a weight far below 1
ZERO_COST = 1e-11  # of the largest coefficient: a cost or a weight under it counts as this
NEEDLESS_MU = 1e-3  # of the gap tolerance: a smaller mu only spoils the conditioning

# Certificates
CERTIFICATE_BACKWARD = 1e-11  # the relative change of the scaled data that would make it exact
PROOF_ROUNDING = 1e-13  # of its terms, under which a proof is rounding
FAR_BOUND = 1e7  # a bound beyond this would turn a rounding error into a large term
FLAT = 1e-14  # curvature along a ray, over that of its terms, that is rounding
RAY_NOISE = 1e-8  # the square of the entries of a ray whose curvature is forgiven in proportion

"""The constants of the tests on answers and certificates, each with its reason."""

# Answers
ROUNDING = 1e-15  # of a residual's terms: a few roundings of the vectors, which no solver can avoid
RUNAWAY = 1e-2  # a good part of the cost
ROW_ROUNDING = 1e-14  # of a row's terms: a violation that no x can be asked to remove
CLOSABLE = 1e-13  # of its terms: a gap that the last digits of the multipliers can close...
CLOSED = 0.1  # ...to this share of its tolerance, each using this share of the room in the dual residual

# Certificates
CERTIFICATE_BACKWARD = 1e-11  # the relative change of the scaled data that would make it exact
CERTIFICATE_ROUNDING = 1e-14  # of a residual's own terms
PROOF_ROUNDING = 1e-13  # of its terms, under which a proof is rounding
FAR_BOUND = 1e7  # a bound beyond this would turn a rounding error into a large term
FLAT = 1e-14  # curvature along a ray, over that of its terms, that is rounding
RAY_NOISE = 1e-8  # the square of the entries of a ray whose curvature is forgiven in proportion

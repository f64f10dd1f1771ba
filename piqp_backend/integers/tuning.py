"""The constants of the search, each with its reason."""

WHOLE = 1e-6  # a value this near a whole number is tried as one, and only a solve with it fixed counts
LARGEST_WHOLE = 2.0**52  # beyond it, doubles cannot be branched on

# Propagation
ROUNDING = 1e-14  # of a row's terms
SINGLE = 2.4e-7  # the same for data in single precision
WORTH_TIGHTENING = 0.05  # of a range: smaller gains could go on for ever...
MOST_VISITS = 8  # ...and so could others, so a row is visited so often on average

# Relaxations
MOST_DENSE = (
    400  # variables: up to here the dual method bounds nodes even where a first solve would not use it
)
PROXIMAL = 30.0  # times the dual method's shift, of the cost's range, holds a variable without curvature
PATIENCE = 3.0  # times the work of an interior-point solve, which the dual method may spend on a node
MOST_ROUNDS = 5  # of that method from fresh residuals
LOOSENESS = 0.02  # of the way to the cutoff, by which a bound may fall short of the relaxation's value
NEGLIGIBLE = 1e-10  # of its terms: a reduced cost that may point at a missing bound
FULL_SOLVE = 1e5  # rough nanoseconds that the engine's solve takes beside its iterations

# Branching
RELIABLE = 1  # observed gains in each direction, from which a pseudo-cost is trusted
LOOKAHEAD = 6  # strong branchings in a row that find nothing better
FIRST_PROBES, PROBE_SHARE = 100, 0.5  # they may take so many solves, and this share of the nodes
LEAST_GAIN = 1e-3  # of the mean gain: with this floor, the product of two gains still tells of the other

# The tree
PLUNGE = 0.5  # of the gap: a child whose bound is further from the best one waits
MOST_BYTES = 2**28  # of open nodes, beyond which the search goes depth first
DIVE_SHARE = 0.1  # of the work goes to dives

# Stronger models
FIRST_TRY = 3e6  # rough nanoseconds of search, which is what posing the problem anew takes at least
MOST_CONDENSED = 600  # variables, which may then all be coupled in P
MOST_SPLIT = 500  # variables in a block of P, for a diagonal to be split off
KEPT_CURVATURE = 0.02  # of that diagonal stays, so that P stays definite
MOST_SOLVED = 20_000  # variables that are eliminated
MOST_GROWTH = 1e4  # of an entry by that elimination, as in unstable dynamics
RIDGE = 1e-12  # of a block's diagonal, so that a singular one can be factored
SPLITTING_GAP = 0.05  # of the diagonal that is split off, which may go unused
MOST_SPLITTING_STEPS = 40
ROUGH = {"eps_abs": 1e-6, "eps_rel": 1e-6, "max_iter": 50, "polish": False, "check_convexity": False}
MOST_MULTIPLE = 1000  # of a ray along a cone's boundary, that may make it whole

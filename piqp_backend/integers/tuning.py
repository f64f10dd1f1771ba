"""The constants of the search, each with its reason."""

WHOLE = 1e-6  # a value this near a whole number is tried as one, and only a solve with it fixed counts
LEAST_WHOLE = 1e-13  # beside a big M the limit is lower, down to here...
INTERIOR_WHOLE = 1e-8  # ...or here for an interior point
LARGEST_WHOLE = 2.0**52  # beyond it, doubles cannot be branched on

# Propagation
ROUNDING = 1e-14  # of a row's terms
SINGLE = 2.4e-7  # the same for data in single precision
WORTH_TIGHTENING = 0.05  # of a range: smaller gains could go on for ever...
MOST_VISITS = 8  # ...and so could others, so a row is visited so often on average

# Relaxations
MOST_DENSE = 700  # variables: up to here the dual method is tried even if a first solve would not...
MOST_KEPT = 250  # ...and up to here one factor of all of them is the fastest
PROXIMAL = 30.0  # times the dual method's shift, of the cost's range, holds a variable without curvature
PATIENCE = 6.0  # times the work of an interior-point solve, which the dual method may spend on a node
MOST_ROUNDS = 5  # of that method from fresh residuals
LOOSENESS = 0.02  # of the way to the cutoff, by which a bound may fall short of the relaxation's value
NEGLIGIBLE = 1e-10  # of its terms: a reduced cost that may point at a missing bound
FULL_SOLVE = 1e5  # rough nanoseconds that the engine's solve takes beside its iterations
FOR_NODES = {"method": "interior_point", "polish": False}  # most are too degenerate for active-set steps

# Branching
RELIABLE = 4  # observed gains in each direction, from which a pseudo-cost is trusted
CANDIDATES = 100  # the best by pseudo-cost are looked at
LOOKAHEAD = 6  # strong branchings in a row that find nothing better
FIRST_PROBES, PROBE_SHARE = 100, 0.5  # they may take so many solves, and this share of the nodes
LEAST_GAIN = 1e-3  # of the mean gain: with this floor, the product of two gains still tells of the other

# The tree
PLUNGE = 0.7  # of the gap: a child whose bound is further from the best one waits
MOST_BYTES = 2**28  # of open nodes, beyond which the search goes depth first
PLAIN_WORK = 1e5  # rough nanoseconds without dives or strong branching, which a tiny tree would not repay
SPRINT_WORK = 5e5  # the same if all integers have curvature, which then tells where to branch
DIVE_SHARE = 0.1  # of the work goes to dives

# Stronger models
FIRST_TRY = 10.0  # interior-point solves and...
POSING = (
    4e5  # ...times these rough nanoseconds, are what a stronger model costs, and a search may spend first
)
LEAST_TIME = 0.5  # seconds before the time limit: with fewer, a stronger model would come too late
MOST_PROBED = 200_000_000  # integers times quantities, in the search for variables that they switch off
MOST_CONDENSED = 600  # variables, which may then all be coupled in P
MOST_SPLIT = 500.0**3  # the cubed sizes of P's blocks from which a diagonal is split off: a second's work
KEPT_CURVATURE = 0.02  # of that diagonal stays, so that P stays definite
MOST_SOLVED = 20_000  # variables that are eliminated
MOST_GROWTH = 1e4  # of an entry by that elimination, as in unstable dynamics
NOISE = 1e-12  # of its terms: an entry that the elimination leaves
CANCELLED = 1e-5  # of its terms: a row that it leaves is dropped, which only relaxes the problem
CLEAR = 100.0  # times its tolerance, by which a row must be possible to miss for its coefficients to shrink
RIDGE = 1e-12  # of a block's diagonal, so that a singular one can be factored
SPLITTING_GAP = 0.05  # of the diagonal that is split off, which may go unused
MOST_SPLITTING_STEPS = 40
ROUGH = {"eps_abs": 1e-6, "eps_rel": 1e-6, "max_iter": 50, "polish": False, "check_convexity": False}
MOST_MULTIPLE = 1000  # of a ray along a cone's boundary, that may make it whole

# Cuts
MOST_SUMMED = 6  # rows
TIGHT = 1e-4  # of its limit: the room of a row that may be summed
NEARLY_TIGHT = 0.25  # of an integer's entry: the room of a row of integers that may cancel it
INSIDE = 1e-3  # of its bounds: an integer whose coefficient is among the first divisors
MOST_DIVISORS = 12
LEAST_FRACTION = 0.01  # of the rounded limit; nearer a whole number, the cut would magnify rounding
LEAST_DEPTH = 1e-3  # by which the point must be cut off, where each variable's range is 1
SLACK = 1e-9  # of its terms, by which a cut gives way to the rounding of its sums
FAINT = 1e-6  # of a cut's largest term: smaller ones are moved into its limit
MOST_CUTTING_ROUNDS = 20
WORTH_CUTTING = 0.005  # of what all rounds have gained: a round that gains less is the last

"""Branch and bound over integer variables. `search` has its course.

It changes nothing of a problem but the bounds on x. No node is pruned on a method's word: `proofs` derives
each bound from the multipliers, or the engine's judge has verified it. `model` and `perspective` are plain
Python, and pose a problem more strongly once it has turned out to be hard.
"""

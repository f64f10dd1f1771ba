"""A dual active-set method for dense problems (Goldfarb and Idnani, 1983; Arnström and others, 2022).

It starts at the minimum of the cost alone and takes violated limits into a working set, many at a time,
while the multipliers keep their signs. `method` has its course. It works on the problem as given, and
is a shortcut: it proves its answer or gives way to the interior-point method.
"""

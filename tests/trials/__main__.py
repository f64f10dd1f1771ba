"""The long run of the random test. It lists each fault, and fails if there is a wrong answer."""

import argparse
import collections
import itertools
import multiprocessing
import os
import sys

from . import cone_derivatives, cone_explanations, cones, derivatives, explanations, integers, rounds
from .judge import NO_VERDICT

ROUNDS_PER_SEED = 10**7
SUBJECTS = {  # a round, how many make a long run, and the share that may have no verdict
    "solves": (rounds.play, 1e7, 1e-6),
    "cones": (cones.play, 1e6, 1e-3),
    "integers": (integers.play, 1e6, 1e-4),
    "derivatives": (derivatives.play, 3e5, 1e-3),
    "explanations": (explanations.play, 3e4, 1e-3),
    "cone_derivatives": (cone_derivatives.play, 1e5, 5e-2),
    "cone_explanations": (cone_explanations.play, 2e4, 2e-2),
}


def passes(pool, subject, wanted, seed, workers):
    play, _, most_undecided = SUBJECTS[subject]
    seeds, done, kinds = itertools.count(seed * ROUNDS_PER_SEED), 0, collections.Counter()
    while done < wanted:
        for count, faults in pool.imap(play, itertools.islice(seeds, 50 * workers), 5):
            done += count
            kinds.update(fault.kind for fault in faults)
            for fault in faults:
                print(*fault, sep="\t", flush=True)
    print(f"{done:,} {subject}; faults: {dict(kinds) or 'none'}")
    return kinds.total() == kinds[NO_VERDICT] <= most_undecided * done


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.trials", description=__doc__)
    for subject in SUBJECTS:
        parser.add_argument("--" + subject, type=float, help="how many; the others are then left out")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--workers", type=int, default=os.cpu_count())
    given = parser.parse_args()
    counts = {subject: count for subject in SUBJECTS if (count := getattr(given, subject))}
    counts = counts or {subject: count for subject, (_, count, _) in SUBJECTS.items()}
    os.environ["OMP_NUM_THREADS"] = "1"
    with multiprocessing.get_context("spawn").Pool(given.workers) as pool:
        verdicts = [passes(pool, *run, given.seed, given.workers) for run in counts.items()]
    sys.exit(not all(verdicts))


if __name__ == "__main__":
    main()

"""The fault harness at length: python -m benchmarks.faults [--kills N] [--overlaps N] [--seed N]

Half of the trials are on disk and half on an S3 server. The first difference ends the run.
"""

import argparse
import re
from random import Random

from benchmarks.rig import rig
from tests.faults.harness import Life
from tests.s3_proxy import proxy_to


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=100)
    parser.add_argument("--overlaps", type=int, default=20)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--steps", default="", help="kill only in the steps whose names match this")
    options = parser.parse_args()
    random = Random(options.seed)
    with rig() as (folder, s3), proxy_to(s3.endpoint) as proxy:
        for where, servers in (("disk", ()), ("S3", (s3, proxy))):
            life = Life(folder / where, *servers)
            steps = [step for step in life.steps if re.search(options.steps, step.name)]
            # A kill that came too late, or runs that missed each other, are not counted.
            kills = overlaps = 0
            while 2 * kills < options.kills:
                kills += life.kill(random, random.choice(steps))
            while 2 * overlaps < options.overlaps:
                overlaps += life.overlap(random)
            print(f"{where}: {kills} kills and {overlaps} overlapping runs made no difference")


if __name__ == "__main__":
    main()

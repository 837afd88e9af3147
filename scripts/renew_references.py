"""Write the references in RESULTS from a run of pfsqp and IPOPT. `make reference` calls this."""

import argparse
from pathlib import Path

from pfsqp_harness.compare.baseline import renew_references
from pfsqp_harness.errors import UsageError

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("run", type=Path, metavar="RUN")
    parser.add_argument("results", type=Path, metavar="RESULTS")
    args = parser.parse_args()
    try:
        renew_references(args.run, args.results)
    except UsageError as error:
        parser.error(str(error))

"""Whichever dmmsb is first on the path, so that another commit can be timed like the checkout.

Each line of input names a pickle of a class's name, its options and a network's arrays. The script
fits that, replaces the pickle with the results, and prints a line.
"""

import pickle
import sys
import warnings
from pathlib import Path
from time import perf_counter

import dmmsb

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for line in sys.stdin:
        path = Path(line.strip())
        name, options, arrays = pickle.loads(path.read_bytes())
        network = dmmsb.Network.from_arrays(**arrays)
        began = perf_counter()
        model = getattr(dmmsb, name)(**options).fit(network)
        results = {
            "seconds": perf_counter() - began,
            "iterations": model.n_iter_,
            "objective": model.history_[-1],
            "memberships": model.memberships_,
            "package": dmmsb.__file__,
        }
        path.write_bytes(pickle.dumps(results))
        print("done", flush=True)

"""Whichever dmmsb is first on the path, so that an earlier release can be timed like this one.

Each line of input names a pickle of a class's name, its options, a network's arrays, and perhaps
pairs to forecast. The script fits that, replaces the pickle with the results, and prints a line.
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
        name, options, arrays, pairs = pickle.loads(path.read_bytes())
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
        if pairs is not None:
            results["forecast"] = model.forecast_proba(*pairs)
        path.write_bytes(pickle.dumps(results))
        print("done", flush=True)

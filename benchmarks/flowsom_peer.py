"""FlowSOM, run in an environment of its own, since its requirements are many.

It reads a job a line from its input (a file of rows, a number of clusters and a seed), writes the
labels beside the rows, and answers with the seconds that the fit took.
"""

import json
import sys
import time

import numpy as np


def main():
    from flowsom.models import FlowSOMEstimator

    for line in sys.stdin:
        path, n_clusters, seed = json.loads(line)
        rows = np.load(path)
        began = time.perf_counter()
        labels = FlowSOMEstimator(n_clusters=n_clusters, seed=seed).fit_predict(rows)
        seconds = time.perf_counter() - began
        np.save(path, labels)
        print("seconds", seconds, flush=True)


if __name__ == "__main__":
    main()

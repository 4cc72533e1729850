"""Algorithms 1 and 2 of Zhang, Yu & Zhang 2017 in plain NumPy, as they are printed.

It is the yardstick for the speed of internal/square/iterate, and a check of its iterates:

    go test ./internal/square/iterate -run NumPy -bench NumPy

It reads {"algorithm": 1 or 2, "gg": L×n×n, "start": n×n, "steps": N} as JSON from
standard input, and prints {"P": n×n, "seconds": the CPU time of the N steps}.
"""

import json
import sys
import time
from collections.abc import Iterator

import numpy as np
from numpy.linalg import inv
from numpy.typing import NDArray

EPSILON = 1e-30


def fixed_point(
    gg: NDArray[np.float64], p: NDArray[np.float64]
) -> Iterator[NDArray[np.float64]]:
    """Yield P after each sweep of Algorithm 1, from the last band to the first."""
    q = gg @ inv(p)
    c = np.abs(inv(p).T @ q)
    identity = np.eye(len(p))
    while True:
        for band in reversed(range(len(gg))):
            inverse = inv(p)
            q[band] = gg[band] @ inverse
            c[band] = inverse.T @ q[band]
            w = np.abs(q.sum(axis=0) @ inv(c.sum(axis=0)))
            p = ((w + EPSILON) / (w.sum(axis=1) + EPSILON)).T
        c = np.abs(c * identity)
        yield p


def nmf(
    gg: NDArray[np.float64], p: NDArray[np.float64]
) -> Iterator[NDArray[np.float64]]:
    """Yield P after each iteration of Algorithm 2, with all the bands at once."""
    bands, n, _ = gg.shape
    columns = gg.reshape(bands, n * n).T
    w = p.T
    while True:
        u = (w[:, None, :] * w[None, :, :]).reshape(n * n, n)
        c = np.abs(np.linalg.solve(u.T @ u, u.T @ columns)).T
        h = c[:, :, None] * w.T
        ht = h.transpose(0, 2, 1)
        minus = (gg @ ht).sum(axis=0)
        plus = (w @ h @ ht).sum(axis=0)
        a = (w / plus).sum(axis=1, keepdims=True)
        b = (w * minus / plus).sum(axis=1, keepdims=True)
        new = w * (minus * a + 1 - b) / (plus * a)
        if new.min() < 0:
            new = w * (minus * a + 1) / (plus * a + b)
        w = new
        yield w.T


def main() -> None:
    job = json.load(sys.stdin)
    algorithm = {1: fixed_point, 2: nmf}[job["algorithm"]]
    p = np.array(job["start"])
    steps = algorithm(np.array(job["gg"]), p)
    began = time.process_time()
    for _ in range(job["steps"]):
        p = next(steps)
    json.dump({"P": p.tolist(), "seconds": time.process_time() - began}, sys.stdout)


if __name__ == "__main__":
    main()

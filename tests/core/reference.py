"""Chapter 2 written the slow and obvious way."""

from itertools import combinations, product

import numpy as np


def weights(dbz, z_th, z_min):
    return np.clip((np.asarray(dbz, float) - z_th) / (z_min - z_th), 0, 1)


def window(field, ray, gate, window_rays, window_gates):
    rays = [(ray - window_rays // 2 + step) % field.shape[1] for step in range(window_rays)]
    near = gate - window_gates // 2
    return field[:, rays, max(near, 0) : near + window_gates]


def matrix(w, direction):
    sweeps, rays, gates = w.shape
    result = np.zeros((sweeps, sweeps))
    for i, j in product(range(sweeps), repeat=2):
        low, high, m = min(i, j), max(i, j), abs(i - j)
        places = {
            0: [] if m else list(product(range(gates), repeat=2)),
            90: [(r, r) for r in range(gates)],
            45: [(r, r + m) for r in range(gates - m)],
            135: [(r + m, r) for r in range(gates - m)],
        }[direction]
        pairs = [np.minimum(w[low, a, r], w[high, a, s]) for a in range(rays) for r, s in places]
        measured = [pair for pair in pairs if not np.isnan(pair)]
        if pairs:
            result[i, j] = np.mean(measured) if measured else np.nan
    return result


def inertia(dbz, z_th, z_min, window_rays, window_gates):
    w = weights(dbz, z_th, z_min)
    field = np.full(w.shape[1:], np.nan)
    for ray, gate in np.ndindex(field.shape):
        if np.isfinite(w[:, ray, gate]).sum() >= min(len(w), 3):
            part = window(w, ray, gate, window_rays, window_gates)
            pairs = [
                ((j - i) ** 2, np.minimum(part[i], part[j]))
                for i, j in combinations(range(len(w)), 2)
            ]
            found = sum(lever * np.nansum(pair) for lever, pair in pairs)
            field[ray, gate] = found / sum(lever * np.isfinite(pair).sum() for lever, pair in pairs)
    return field

"""Neighbourhoods and connected regions of an [azimuth, range] field, joined through north."""

import numpy as np
from numpy.typing import NDArray

from edcm_core.arrays import Flags, Floats, kernel

Labels = NDArray[np.int32]


@kernel
def box_sum(field: Floats, half_rays: int, half_gates: int) -> Floats:
    """The sum over a box round each point. Beyond either end of a ray there is nothing."""
    rays, gates = field.shape
    total = np.zeros((rays, gates), np.float32)
    padded = np.zeros(gates + 2 * half_gates, np.float32)
    across = padded[half_gates:]
    for ray in range(rays):
        padded[:] = 0
        for step in range(-half_rays, half_rays + 1):
            _add(field[(ray + step) % rays], across, gates)
        for step in range(2 * half_gates + 1):
            _add(padded[step:], total[ray], gates)
    return total


@kernel
def _add(source: Floats, target: Floats, length: int) -> None:
    for index in range(length):
        target[index] += source[index]


@kernel
def follow_outwards(start: Flags, path: Flags, steps: int) -> Flags:
    """The points of `path` that it leads to from `start`, within so many steps along a ray."""
    reached = np.zeros(path.shape, np.bool_)
    for ray in range(len(path)):
        last = -1
        for gate in range(path.shape[1]):
            if not path[ray, gate]:
                last = -1
            elif start[ray, gate]:
                last = gate + steps
            reached[ray, gate] = gate <= last
    return reached


@kernel
def label(inside: Flags) -> Labels:
    """Number the regions whose points share a side, from 1. Points outside get 0."""
    rays, gates = inside.shape
    labels = np.zeros((rays, gates), np.int32)
    # Each run along a ray is numbered, and runs that touch are joined under the lower number.
    parent = np.zeros(inside.size + 1, np.int32)
    runs = 0
    for ray in range(rays):
        for gate in range(gates):
            if inside[ray, gate]:
                if gate == 0 or not inside[ray, gate - 1]:
                    runs += 1
                    parent[runs] = runs
                labels[ray, gate] = runs
    for ray in range(rays):
        here, before = labels[ray], labels[ray - 1]
        for gate in range(gates):
            if here[gate] and before[gate]:
                one, other = _root(parent, here[gate]), _root(parent, before[gate])
                parent[max(one, other)] = min(one, other)
    for run in range(runs + 1):
        parent[run] = parent[parent[run]]
    for ray in range(rays):
        for gate in range(gates):
            labels[ray, gate] = parent[labels[ray, gate]]
    return labels


@kernel
def _root(parent: Labels, run: int) -> int:
    while parent[run] != run:
        parent[run] = parent[parent[run]]
        run = parent[run]
    return run


@kernel
def region_sum(labels: Labels, field: Floats) -> Floats:
    """At each point, the sum of `field` over its region; 0 outside all regions."""
    names, values = labels.ravel(), field.ravel()
    sums = np.zeros(len(names) + 1, np.float32)
    for point in range(len(names)):
        if names[point]:
            sums[names[point]] += values[point]
    spread = np.empty(len(names), np.float32)
    for point in range(len(names)):
        spread[point] = sums[names[point]]
    return spread.reshape(labels.shape)

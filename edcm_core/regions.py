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
    regions = 0
    for run in range(1, runs + 1):
        regions += parent[run] == run
        parent[run] = regions if parent[run] == run else parent[parent[run]]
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
def region_totals(labels: Labels, fields: tuple[Floats, ...]) -> Floats:
    """[field, region]: the sum of each field over each region. Region 0, the outside, gets 0."""
    totals = np.zeros((len(fields), labels.max() + 1), np.float32)
    for ray in range(len(labels)):
        for gate in range(labels.shape[1]):
            if labels[ray, gate]:
                for index in range(len(fields)):
                    totals[index, labels[ray, gate]] += fields[index][ray, gate]
    return totals


def region_sum(labels: Labels, field: Floats) -> Floats:
    """At each point, the sum of `field` over its region; 0 outside all regions."""
    sums: Floats = region_totals(labels, (field,))[0].take(labels)
    return sums

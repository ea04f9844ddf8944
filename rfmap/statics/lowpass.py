"""A spatial low-pass for scattered stations, on a straight or crooked line or in 3D."""

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from rfmap.arrays import Floats

_HALF_AMPLITUDE = np.sqrt(2 * np.log(2)) / (2 * np.pi)
"""A Gaussian of σ this share of a wavelength halves that wavelength."""
_BLOCK = 4096
_LEAST_DAMPING = 1e-3


def low_pass(position: Floats, values: Floats, wavelength: float) -> Floats:
    """At each station, the plane that best fits the known values under a Gaussian window.

    Waves of ``wavelength`` pass at half their height. A plane, unlike a mean, follows dip to the
    edge of the survey. But it would follow the short waves there too, so slopes are damped by
    the ratio of the short waves' variance to their own.
    """
    known = np.isfinite(values)
    smooth = np.full(len(values), np.nan)
    if known.any():
        points = (position[known] - position[known].mean(axis=0)) / (_HALF_AMPLITUDE * wavelength)
        basis = np.column_stack([np.ones(len(points)), points])
        moments = _local_moments(basis, values[known])
        planes = _fit_planes(moments, _LEAST_DAMPING)
        rough = np.var(values[known] - (basis * planes).sum(axis=1))
        steep = np.square(planes[:, 1:]).sum(axis=1).mean()
        planes = _fit_planes(moments, _LEAST_DAMPING + rough / (steep + 1e-30))
        smooth[known] = (basis * planes).sum(axis=1)
    return smooth


def _local_moments(basis: Floats, values: Floats) -> Floats:
    """(stations, 3, 4): normal equations. Summing in small cells first bounds the work."""
    points, terms = basis[:, 1:], np.column_stack([basis, values])
    _, cell = np.unique(np.floor(4 * points), axis=0, return_inverse=True)
    member = sparse.csr_array((np.ones(len(points)), (cell.ravel(), np.arange(len(points)))))
    cells = KDTree(member @ points / member.sum(axis=1)[:, None])
    summed = member @ (basis[:, :, None] * terms[:, None]).reshape(-1, 12)
    blocks = np.array_split(points, len(points) // _BLOCK + 1)
    return np.vstack([_window(block, cells) @ summed for block in blocks]).reshape(-1, 3, 4)


def _window(points: Floats, cells: KDTree) -> sparse.csr_array:
    near = KDTree(points).sparse_distance_matrix(cells, 3.5, output_type="ndarray")
    gaussian = np.exp(-0.5 * near["v"] ** 2)
    return sparse.csr_array((gaussian, (near["i"], near["j"])), (len(points), cells.n))


def _fit_planes(moments: Floats, damping: float) -> Floats:
    normal = moments[:, :, :3] + moments[:, :1, :1] * np.diag([0, damping, damping])
    return np.linalg.solve(normal, moments[:, :, 3:])[:, :, 0]

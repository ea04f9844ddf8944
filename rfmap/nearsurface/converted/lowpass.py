"""A spatial low-pass for scattered stations, on a straight or crooked line or in 3D."""

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from rfmap.arrays import Floats

_HALF_AMPLITUDE = np.sqrt(2 * np.log(2)) / (2 * np.pi)
"""A Gaussian of σ this share of a wavelength halves that wavelength."""
_BLOCK = 4096
RIDGE = 0.01


def low_pass(position: Floats, values: Floats, weights: Floats, wavelength: float) -> Floats:
    """At each station, the plane that best fits the values under a Gaussian window.

    Waves of ``wavelength`` pass at half their height. A plane, unlike a mean, follows dip to
    the edge of the survey. Stations are first gathered in small cells, which bounds the work.
    """
    sigma = _HALF_AMPLITUDE * wavelength
    points = (position - position.mean(axis=0)) / sigma
    _, cell = np.unique(np.floor(4 * points), axis=0, return_inverse=True)
    basis = np.column_stack([np.ones(len(points)), points])
    terms = np.column_stack([basis, np.where(weights > 0, values, 0)])
    moments = (weights[:, None, None] * basis[:, :, None] * terms[:, None]).reshape(-1, 12)
    member = sparse.csr_array((np.ones(len(cell)), (cell.ravel(), np.arange(len(cell)))))
    cells, summed = KDTree(member @ points / member.sum(axis=1)[:, None]), member @ moments
    local = np.vstack(
        [_window(points[at : at + _BLOCK], cells) @ summed for at in range(0, len(points), _BLOCK)]
    ).reshape(-1, 3, 4)
    total = local[:, :1, :1]
    # Across a line there is no slope to find: damp the slopes a little.
    normal = local[:, :, :3] + total * np.diag([0, RIDGE, RIDGE]) + (total == 0) * np.eye(3)
    plane = np.linalg.solve(normal, local[:, :, 3:])[:, :, 0]
    return np.where(total.ravel() > 0, np.einsum("ij,ij->i", basis, plane), np.nan)


def _window(points: Floats, cells: KDTree) -> sparse.csr_array:
    near = KDTree(points).sparse_distance_matrix(cells, 3.5, output_type="ndarray")
    gaussian = np.exp(-0.5 * near["v"] ** 2)
    return sparse.csr_array((gaussian, (near["i"], near["j"])), (len(points), cells.n))

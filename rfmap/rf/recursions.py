"""The two recursions of time-domain deconvolution, compiled, since numpy cannot batch them well."""

import numpy as np

from rfmap.arrays import Floats
from rfmap.compiled import compiled

_LANES = 32


def levinson(autocorrelation: Floats) -> tuple[Floats, Floats]:
    """The prediction-error filter of each row, and the energy of its error."""
    count, length = autocorrelation.shape
    # Records lie side by side in memory, so that one instruction steps many of them.
    lanes = np.resize(autocorrelation, (-(-count // _LANES), _LANES, length)).transpose(0, 2, 1)
    lanes = np.ascontiguousarray(lanes)
    operator, error = np.zeros_like(lanes), lanes[:, 0].copy()
    _levinson(lanes, operator, error)
    return operator.transpose(0, 2, 1).reshape(-1, length)[:count], error.ravel()[:count]


@compiled
def _levinson(lanes: Floats, operators: Floats, errors: Floats) -> None:
    reflection = np.empty(_LANES)
    for block in range(len(lanes)):
        correlation, operator, error = lanes[block], operators[block], errors[block]
        operator[0] = 1
        for order in range(1, len(operator)):
            reflection[:] = 0
            for tap in range(order):
                early, late = operator[tap], correlation[order - tap]
                for lane in range(len(late)):
                    reflection[lane] -= early[lane] * late[lane]
            for lane in range(len(error)):
                reflection[lane] /= error[lane]
                error[lane] *= 1 - reflection[lane] ** 2
            for tap in range(order // 2 + 1):
                early, late = operator[tap], operator[order - tap]
                for lane in range(len(late)):
                    first, second = early[lane], late[lane]
                    early[lane] = first + reflection[lane] * second
                    late[lane] = second + reflection[lane] * first


def pursue(correlation: Floats, autocorrelation: Floats, enough: Floats, spikes: int) -> Floats:
    """Move the largest ``correlation`` into a spike, again and again, until it gains too little.

    Taking the source's autocorrelation off the cross-correlation is the same as taking the source
    off the trace and correlating anew, with no transform in the loop.
    """
    train = np.zeros_like(correlation)
    _pursue(correlation, np.tile(autocorrelation, 2), enough, spikes, train)
    return train


@compiled
def _pursue(correlation: Floats, twice: Floats, enough: Floats, spikes: int, train: Floats) -> None:
    for record in range(len(correlation)):
        energy, size = twice[record, 0], twice.shape[1] // 2
        for component in range(correlation.shape[1] if energy > 0 else 0):
            left = correlation[record, component]
            for _ in range(spikes):
                best, largest = 0, abs(left[0])
                for lag in range(len(left)):
                    if abs(left[lag]) > largest:
                        best, largest = lag, abs(left[lag])
                amplitude = left[best] / energy
                train[record, component, best] += amplitude
                centred = twice[record, size - best :]
                for lag in range(len(left)):
                    left[lag] -= amplitude * centred[lag]
                if amplitude**2 * energy <= enough[record, component]:
                    break

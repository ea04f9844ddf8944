"""What a station's models say: its lag and times, its site's figures, and its pictures."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from rfmap.arrays import Bools, Complexes, Floats, Ints, take_rows
from rfmap.estimates import Estimate
from rfmap.profiles.azimuths import Patterns
from rfmap.profiles.fitting import Candidates, Soundings, observe
from rfmap.profiles.model import PROPERTIES, VS, Layers
from rfmap.profiles.objective import BELOW, RESONANCE, Observed
from rfmap.profiles.posterior import Mixture, from_logarithm, weigh
from rfmap.profiles.resonance import lowest_clear, resonances, rough_resonances
from rfmap.profiles.search import Space
from rfmap.profiles.site import SITE_DEPTH, unseen_gradient
from rfmap.profiles.splitting import Splitting, measure_splitting
from rfmap.profiles.waveforms import Waveforms, as_waveforms, explained_share, modelled_ratios

_DEPTH_STEPS, _DRAWS = 64, 48
_APART = 3.0
"""Two lags are different answers if they lie this many of their joint sds apart."""
UNSEEN = 0.01
"""Of a time or a velocity: what dispersion adds, since no one frequency is the band's."""


@dataclass(frozen=True)
class Base:
    """Of the boundary that is reported, and the layers above it. Metres, seconds and m/s."""

    layers: Ints
    lag: Estimate
    depth: Estimate
    s_time: Estimate
    p_time: Estimate
    vs: Estimate
    vp: Estimate
    vs_vp: Estimate
    s_delay: Estimate
    p_delay: Estimate
    """The times less those through as much replacement rock."""
    rival: Floats
    rival_weight: Floats
    """The best other answer for the lag, and the probability of all others."""


@dataclass(frozen=True)
class LayerTable:
    """(stations, rows): each layer of the best model, and its half-space."""

    top: Estimate
    thickness: Estimate
    vp: Estimate
    vs: Estimate
    lag: Estimate
    resonance: Estimate
    """Of the ground above the layer's base."""


@dataclass(frozen=True)
class Summary:
    """One row for each station that has a fit."""

    station: Ints
    layers: Ints
    misfit: Floats
    explained: Floats
    """The share of the ratio's variation that the model explains."""
    evidence: Floats
    """By how much it lowers the cost, against a ground with no layers."""
    base: Base
    vs30: Estimate
    below_share: Floats
    below_seen: Floats
    """The half-space's share of the top 30 m, and of how much its Vs rests on the records."""
    resonance: Estimate
    coupling: Estimate
    """The logarithm of the horizontals' coupling resonance in hertz."""
    splitting: Splitting
    split: Bools
    """The two S waves were fitted apart."""
    table: LayerTable
    waveforms: Waveforms
    depth: Floats
    vs_band: Floats
    """(stations, 3, depths): the best model's Vs, and the 16th and 84th percentiles."""


@dataclass(frozen=True)
class Brief:
    """A task: some stations, and their finalists, whose ``station`` is a row of those."""

    soundings: Soundings
    patterns: Patterns
    finalists: Candidates
    window: Floats
    """(stations, 2): the base is reported if its lag lies here, or else the deepest that does."""
    replacement: tuple[float, float]
    """Vp and Vs for the statics."""


def summarize(space: Space, brief: Brief) -> Summary:
    """Weigh the finalists, and take every figure from them."""
    data = observe(brief.soundings, space.tiling)
    mixture = weigh(brief.finalists, data, space.beliefs)
    best = take_rows(mixture.models, mixture.best)
    soundings, ground = take_rows(brief.soundings, best.station), best.ground
    slowness = data.reference[mixture.models.station, None]
    base = _base(mixture, slowness, brief.window[mixture.models.station], brief.replacement)
    modelled: Complexes = modelled_ratios(best, soundings.ratios, space.tiling)
    vs30 = mixture.positive(lambda each: SITE_DEPTH / each.s_time_above(SITE_DEPTH))
    depth = np.outer(np.maximum(1.3 * ground.base[:, -1], 5), np.linspace(0, 1, _DEPTH_STEPS))
    band = np.percentile(mixture.draw(_DRAWS).vs_at(depth[:, None]), [16, 84], axis=1)
    own = mixture.covariance[mixture.best]
    hertz, gain = resonances(mixture.models.ground)
    clear = _resonance(
        mixture, hertz, np.minimum(lowest_clear(hertz, gain), mixture.models.layers)[:, None]
    )
    explained, evidence = explained_share(soundings.ratios, modelled, data.counts[best.station, -1])
    return Summary(
        station=best.station,
        layers=best.layers,
        misfit=np.sqrt(best.misfit),
        explained=explained,
        evidence=evidence,
        base=base,
        vs30=_widened(vs30, np.hypot(2 * UNSEEN, unseen_gradient(ground))),
        below_share=1 - ground.above(SITE_DEPTH).sum(axis=1) / SITE_DEPTH,
        below_seen=_below_seen(best, own, data),
        resonance=Estimate(clear.value[:, 0], clear.sd[:, 0]),
        coupling=Estimate(best.x[:, 0, RESONANCE], np.sqrt(own[:, RESONANCE, RESONANCE])),
        splitting=measure_splitting(
            mixture, soundings, take_rows(brief.patterns, best.station), space.tiling
        ),
        split=brief.patterns.clear[best.station],
        table=_table(mixture, slowness, hertz, space.most + 1),
        waveforms=as_waveforms(
            soundings.ratios,
            modelled,
            best.misfit,
            ground.lags(soundings.reference)[:, -1],
            space.tiling,
        ),
        depth=depth.astype(np.float32),
        vs_band=np.stack([ground.vs_at(depth), *band], axis=1).astype(np.float32),
    )


def _base(
    mixture: Mixture, slowness: Floats, window: Floats, replacement: tuple[float, float]
) -> Base:
    models = mixture.models
    lags = models.ground.lags(slowness[:, 0])
    rows = np.arange(1, lags.shape[1] + 1)
    asked = (lags >= window[:, :1]) & (lags <= window[:, 1:]) & (rows <= models.layers[:, None])
    at_base = asked[np.arange(len(models)), models.cover - 1]
    layers = np.where(at_base, models.cover, (asked * rows).max(axis=1))
    count = np.where(layers > 0, layers, models.cover)[:, None, None]
    # The user's window says that a boundary lies in it, which rules out the models with none.
    if (ruled_out := (layers == 0) & (layers[mixture.best] > 0)[mixture.owner]).any():
        weight = mixture.weight * ~ruled_out
        total_weight = np.bincount(mixture.owner, weight)[mixture.owner]
        mixture = replace(mixture, weight=weight / total_weight)

    def total(per_metre: Callable[[Layers], Floats | float]) -> Callable[[Layers], Floats]:
        def summed(ground: Layers) -> Floats:
            above = np.arange(ground.vs.shape[-1]) < count
            return np.asarray((ground.thickness * per_metre(ground) * above).sum(axis=-1))

        return summed

    depth, s_time, p_time = total(lambda _: 1), total(lambda g: 1 / g.vs), total(lambda g: 1 / g.vp)
    each = _widened(mixture.of_each(total(lambda g: g.lag_rate(slowness))), UNSEEN)
    lag, best = mixture.pooled(each), mixture.best[mixture.owner]
    other = np.abs(each.value - each.value[best]) > _APART * np.hypot(each.sd, each.sd[best])
    first = np.minimum.reduceat(np.where(other, np.arange(len(other)), len(other)), mixture.best)
    s_total = _widened(mixture.estimate(s_time), UNSEEN)
    p_total = _widened(mixture.estimate(p_time), UNSEEN)
    s_delay = mixture.estimate(total(lambda g: 1 / g.vs - 1 / replacement[1]))
    p_delay = mixture.estimate(total(lambda g: 1 / g.vp - 1 / replacement[0]))
    return Base(
        layers=layers[mixture.best],
        lag=lag,
        depth=mixture.positive(depth),
        s_time=s_total,
        p_time=p_total,
        vs=_widened(mixture.positive(lambda g: depth(g) / s_time(g)), UNSEEN),
        vp=_widened(mixture.positive(lambda g: depth(g) / p_time(g)), UNSEEN),
        vs_vp=_widened(mixture.positive(lambda g: p_time(g) / s_time(g)), UNSEEN),
        s_delay=s_delay.widened(UNSEEN * s_total.value),
        p_delay=p_delay.widened(UNSEEN * p_total.value),
        rival=np.append(each.value, np.nan)[first],
        rival_weight=mixture.mean(other.astype(float)),
    )


def _table(mixture: Mixture, slowness: Floats, hertz: Floats, rows: int) -> LayerTable:
    """Other layerings have other rows, so a row is compared where its middle lies in time."""
    models, best = mixture.models, mixture.best[mixture.owner]
    lag = mixture.of_each(lambda ground: ground.lags(slowness))
    width = lag.value.shape[1]
    own = lag.value[best]
    middle = (own + np.pad(own, ((0, 0), (1, 0)))[:, :-1]) / 2
    holding = np.minimum(
        (middle[..., None] > lag.value[:, None]).sum(axis=-1), models.layers[:, None]
    )
    holding = np.where(
        np.arange(width) < models.layers[best, None], holding, models.layers[:, None]
    )
    closest = np.abs(own[..., None] - lag.value[:, None]).argmin(axis=-1)

    def padded(found: Estimate) -> Estimate:
        return Estimate(
            *(np.pad(part, ((0, 0), (0, rows - width))) for part in (found.value, found.sd))
        )

    def pooled(each: Estimate, row: Ints) -> Estimate:
        value, sd = (np.take_along_axis(part, row, axis=1) for part in (each.value, each.sd))
        return padded(_widened(mixture.pooled(Estimate(value, sd)), UNSEEN))

    base = pooled(mixture.of_each(lambda ground: ground.base), closest)
    top = Estimate(*(np.pad(part, ((0, 0), (1, 0)))[:, :-1] for part in (base.value, base.sd)))
    return LayerTable(
        top=top,
        thickness=pooled(mixture.of_each(lambda ground: ground.thickness), holding),
        vp=pooled(mixture.of_each(lambda ground: ground.vp), holding),
        vs=pooled(mixture.of_each(lambda ground: ground.vs), holding),
        lag=pooled(lag, closest),
        resonance=padded(_resonance(mixture, hertz, closest)),
    )


def _resonance(mixture: Mixture, hertz: Floats, row: Ints) -> Estimate:
    """(stations, columns), from the ``row`` (models, columns) of each model's resonances."""
    rough = mixture.of_each(lambda ground: np.log(rough_resonances(ground)))
    own, bound, sd = (np.take_along_axis(part, row, 1) for part in (hertz, rough.value, rough.sd))
    found = mixture.pooled(Estimate(np.where(np.isnan(own), bound, np.log(own)), sd))
    peaked = np.where(np.isnan(own[mixture.best]), np.nan, 1)
    return _widened(from_logarithm(found), 2 * UNSEEN).scaled(peaked)


def _below_seen(best: Candidates, covariance: Floats, data: Observed) -> Floats:
    at = PROPERTIES * (best.layers + 1) + VS
    return np.asarray(
        1 - covariance[np.arange(len(at)), at, at] * data.known[best.station, BELOW, 1] ** 2
    )


def _widened(estimate: Estimate, share: float | Floats) -> Estimate:
    return estimate.widened(share * estimate.value)

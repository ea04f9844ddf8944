"""The recipe of a synthetic survey: its ground, its layout and its vintages."""

import tomllib
from pathlib import Path
from typing import Annotated, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt, model_validator

from rfmap.survey.settings.base import Section

Share = Annotated[float, Field(ge=0, le=1)]


class Receivers(Section):
    """Parallel lines of stations, named 101001 (line 101, point 1) and so on."""

    lines: PositiveInt = 8
    per_line: Annotated[int, Field(gt=0, lt=1000)] = 8
    spacing_m: PositiveFloat = 80
    line_spacing_m: PositiveFloat | None = None
    """As along the lines, if left out."""
    scatter_m: NonNegativeFloat = 2
    azimuth_deg: float = 90
    """Of the lines, and so of the sensors' inline axes."""


class Shots(Section):
    """A lattice of shots, spread evenly over the receivers."""

    lines: PositiveInt = 5
    per_line: PositiveInt = 5
    depth_m: NonNegativeFloat = 0
    margin_m: NonNegativeFloat = 0
    """How far the lattice reaches past the receivers."""


class Recording(Section):
    """What the recorder keeps."""

    interval_ms: PositiveFloat = 2
    samples: Annotated[int, Field(ge=16, lt=2**15)] = 320
    max_offset_m: PositiveFloat | None = None
    vertical_only: bool = False
    vertical_up: bool = False
    """The SEG convention is positive down, but much field data is positive up."""


class Soil(Section):
    """``[[ground.soil]]``: a layer that takes the place of the top of the weathered one."""

    thickness_m: PositiveFloat = 3
    thickness_swing_m: NonNegativeFloat = 1
    """Where this is more than the thickness, the layer thins out to nothing."""
    vp_mps: PositiveFloat = 500
    vs_mps: PositiveFloat = 200
    vs_swing_mps: NonNegativeFloat = 20
    qp: PositiveFloat = 15
    qs: PositiveFloat = 15
    density_kgm3: PositiveFloat = 1700


class Ground(Section):
    """A weathered layer on a refractor, perhaps under soil. A ``swing`` is to either side."""

    thickness_m: PositiveFloat = 26
    """To the refractor, with the soil."""
    thickness_swing_m: NonNegativeFloat = 4
    vp_mps: PositiveFloat = 1966
    vs_mps: PositiveFloat = 620
    vs_swing_mps: NonNegativeFloat = 90
    vs_jitter_mps: NonNegativeFloat = 0
    """Standard deviation of a part of Vs that differs from each station to the next."""
    refractor_vp_mps: PositiveFloat = 2300
    refractor_vs_mps: PositiveFloat = 1100
    qp: PositiveFloat = 25
    qs: PositiveFloat = 25
    elevation_m: float = 580
    elevation_swing_m: NonNegativeFloat = 4
    wavelength_m: PositiveFloat = 700
    """The size of the ground's undulations."""
    soil: tuple[Soil, ...] = ()
    """From the top down."""
    splitting_pct: Annotated[float, Field(ge=0, le=50)] = 0
    """The fast less the slow Vs below the soil, in a patch over the start of the lines."""
    fast_azimuth_deg: float = 30

    @model_validator(mode="after")
    def _has_head_wave(self) -> Self:
        if not self.vs_mps + self.vs_swing_mps < self.vp_mps < self.refractor_vp_mps:
            raise ValueError("velocities must rise from vs_mps to vp_mps to refractor_vp_mps")
        if self.thickness_swing_m >= self.thickness_m or self.vs_swing_mps >= self.vs_mps:
            raise ValueError("a swing must be smaller than its mean")
        for soil in self.soil:
            slowest, fastest = soil.vs_mps - soil.vs_swing_mps, soil.vs_mps + soil.vs_swing_mps
            if not 0 < slowest <= fastest < soil.vp_mps < self.refractor_vp_mps:
                raise ValueError("velocities must rise from a soil's Vs to its Vp to the refractor")
        cover = sum(soil.thickness_m + soil.thickness_swing_m for soil in self.soil)
        if cover >= self.thickness_m - self.thickness_swing_m:
            raise ValueError("the soil must be thinner than thickness_m everywhere")
        return self


class Faults(Section):
    """The share of the stations with each fault. No station has two."""

    rotated: Share = 0
    reversed_z: Share = 0
    reversed_inline: Share = 0
    reversed_crossline: Share = 0
    swapped: Share = 0
    noisy: Share = 0
    dead: Share = 0
    tilted: Share = 0


class Acquisition(Section):
    """``[[vintage]]``: the source, the noise, the sensors and the state of the ground."""

    name: str = "2019"
    frequency_hz: PositiveFloat = 45
    phase_deg: float = 0
    delay_ms: float = 0
    """An error of the shot clock."""
    gain: PositiveFloat = 1
    signal: NonNegativeFloat = 1
    """0 gives records of pure noise."""
    noise: NonNegativeFloat = 0.03
    """RMS, as a share of the head wave's peak on the vertical at the median offset."""
    ground_roll: NonNegativeFloat = 2
    """Peak, in the same measure."""
    orientation_sd_deg: NonNegativeFloat = 5
    faults: Faults = Faults()
    channel_vs_pct: float = 0
    """Change of Vs below the soil, on the axis of a winding channel."""
    overall_vs_pct: float = 0
    """Change of Vs below the soil, everywhere."""
    soil_vs_pct: float = 0
    soil_vp_pct: float = 0
    """Change of the soil, as with the season: so much on average, and more in the hollows."""


class Reflector(Section):
    """``[[reflectors]]``, from the top down. The refractor's rock lies above the first."""

    depth_m: PositiveFloat
    """Below the mean surface, in the middle of the survey."""
    vp_mps: PositiveFloat
    vs_mps: PositiveFloat
    """Of the rock below it."""
    strength: float = 0.3
    """Its peak on a record, as a share of the head wave's at the median offset."""
    dip_deg: float = 0
    """A gentle dip, down towards the east."""


class Recipe(Section):
    """A whole synthetic survey. The same recipe always gives the same files."""

    name: str = "synthetic"
    crs: str = "EPSG:26913"
    origin: tuple[float, float] = (590_000, 5_478_000)
    seed: int = 0
    receivers: Receivers = Receivers()
    shots: Shots = Shots()
    recording: Recording = Recording()
    ground: Ground = Ground()
    reflectors: tuple[Reflector, ...] = ()
    vintage: Annotated[tuple[Acquisition, ...], Field(min_length=1)] = (Acquisition(),)
    refraction_model: bool = True
    """Whether the survey file names the true P-wave model as its near-surface table."""
    shallow_m: PositiveFloat = 6
    """The depth at which the truth parts the shallow lag from the deep."""
    settings: str = ""
    """More tables for the survey file, as TOML."""

    @model_validator(mode="after")
    def _shots_lie_in_layer(self) -> Self:
        if self.shots.depth_m > self.ground.thickness_m - self.ground.thickness_swing_m:
            raise ValueError("shots.depth_m must lie within the layer")
        return self


def read_recipe(path: Path) -> Recipe:
    """Read a recipe from a TOML file."""
    return Recipe.model_validate(tomllib.loads(path.read_text(encoding="utf-8")))

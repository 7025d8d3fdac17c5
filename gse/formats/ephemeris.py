"""What a reader of sampled orbits returns."""

from dataclasses import dataclass

from gse.astro.arc import Arc


@dataclass(frozen=True)
class Ephemeris:
    arcs: list[Arc]
    format: str  # as `gse inspect` names it
    frame: str  # that the file's states were taken to be in
    time_scale: str
    name: str | None = None  # of the object, if the file gives one
    identifier: str | None = None
    notes: tuple[str, ...] = ()  # what was assumed or left out, for the user

"""Which tracks are targets: those that an orbit explains, and that are no hot pixels."""

import math
from collections.abc import Iterator
from itertools import permutations

import numpy as np

from gse.astro.arrays import Indices
from gse.solve.association.linking import linked
from gse.solve.association.path import SmoothPath
from gse.solve.association.relative_orbit import MODEL_RAD, MODEL_SHARE, misfits
from gse.solve.association.tracks import unbroken
from gse.solve.association.view import View

# Spans are in radians of the orbit.
SHORTEST_SPAN = math.tau / 4  # Over less, an orbit can be found for nearly any slow spot.
_PART_SPAN = 0.75 * math.tau  # A track is tested in parts, of about a sunlit arc in low orbit.
_WINDOW = 2 * math.tau  # Over more, the forces that `relative_orbit` lacks would show.
_LEAST_SPOTS = 15
_LEAST_SHARE = 0.2  # Of the images in its span, in which a target is seen.
_NOISE_ALLOWED = 1.3  # On its variance, which a median has measured.
_LEAST_DARK_IMAGES = 10
_DARK_SHARE = 0.5  # Between a target's none and a hot pixel's all.
_STILL_SIGMAS = 2.0
_ALIKE = 0.5  # Two pieces of one target differ by less than this share of their size,
_ALIKE_RAD = 0.002  # and this.

Target = list[Indices]  # Its pieces, in time order.


def find_targets(view: View, tracks: list[Indices], bias_rad: float) -> tuple[list[Target], list[Indices]]:
    """Returns what is left of the tracks too. `bias_rad` is the sigma of any steady error of the angles."""
    orbiting = _orbiting(view, tracks, bias_rad)
    rest = _without(view, tracks, orbiting)
    dark = [_dark_share(view, piece) for piece in orbiting]
    # Some cameras see in the dark, so that alone proves a hot pixel only if something else does vanish.
    eclipses = any(share is not None and share < _DARK_SHARE for share in dark)
    kept = []
    for piece, share in zip(orbiting, dark, strict=True):
        if share is None:
            is_hot = view.span(piece) < math.tau and _is_still(view, piece)
        else:
            is_hot = share >= _DARK_SHARE and (
                eclipses or _is_still(view, piece) or _in_step(view, piece, rest)
            )
        if not is_hot:
            kept.append(piece)
    # One orbit must explain that much. A hot pixel that moves with a target may pass in every short piece.
    least_span = min(math.tau, view.images.phases[-1] / 2)
    targets = [each for each in _joined(view, kept) if max(map(view.span, each)) >= least_span]
    return targets, _without(view, tracks, [piece for target in targets for piece in target])


def _without(view: View, tracks: list[Indices], pieces: list[Indices]) -> list[Indices]:
    taken = np.zeros(len(view), bool)
    for piece in pieces:
        taken[piece] = True
    return [run for track in tracks for run in unbroken(view, track[~taken[track]])]


def _orbiting(view: View, tracks: list[Indices], bias_rad: float) -> list[Indices]:
    """The parts of the tracks that an orbit explains, joined where one orbit explains several."""
    runs = [run for track in tracks for run in unbroken(view, track)]
    parts = [part for run in runs for part in _parts(view, run, _PART_SPAN) if _orbits(view, part, bias_rad)]
    return [each for each in linked(view, parts) if _is_long(view, each) and _orbits(view, each, bias_rad)]


def _is_long(view: View, track: Indices) -> bool:
    images = np.ptp(view.image_of[track]) + 1
    return bool(view.span(track) >= SHORTEST_SPAN and len(track) >= max(_LEAST_SPOTS, _LEAST_SHARE * images))


def _parts(view: View, track: Indices, most_span: float) -> Iterator[Indices]:
    for spots in np.array_split(track, math.ceil(view.span(track) / most_span)):
        if len(spots) > 1:
            yield spots


def _orbits(view: View, track: Indices, bias_rad: float) -> bool:
    """In half of its windows at least, as a burn spoils the one that it falls in."""
    verdicts = []
    for spots in _parts(view, track, _WINDOW):
        noise = SmoothPath(view, spots).noises(spots).mean()
        model = MODEL_RAD**2 + (2 * bias_rad) ** 2 + MODEL_SHARE**2 * view.angles[spots].var(axis=0).sum()
        verdicts.append(np.mean(misfits(view, spots) ** 2) < _NOISE_ALLOWED * noise + model)
    return bool(np.mean(verdicts) >= 0.5)


def _dark_share(view: View, track: Indices) -> float | None:
    """How often it is seen in the Earth's shadow, over how often out of it. None with no eclipse."""
    images = view.image_of[track]
    dark, seen_dark = view.images.dark[images[0] : images[-1] + 1], view.images.dark[images]
    if dark.sum() < _LEAST_DARK_IMAGES:
        return None
    return float(seen_dark.sum() / dark.sum() * (~dark).sum() / max((~seen_dark).sum(), 1))


def _is_still(view: View, track: Indices) -> bool:
    """For a camera that is held to the velocity, or to the horizon."""
    observer, images, angles = view.images, view.image_of[track], view.angles[track]
    climb = view.side * np.arctan2(observer.e_sin[images], 1 + observer.e_cos[images])
    to_horizon = np.column_stack([angles[:, 0], np.arctan(angles[:, 1]) + climb])
    spread = min(each.std(axis=0).max() for each in (angles, to_horizon))
    return bool(spread < _STILL_SIGMAS * view.sigmas_rad[track].mean())


def _in_step(view: View, piece: Indices, others: list[Indices]) -> bool:
    """Whether it keeps its distance from another track, as hot pixels do however the camera turns."""
    for other in others:
        _, mine, theirs = np.intersect1d(view.image_of[piece], view.image_of[other], return_indices=True)
        if len(mine) >= _LEAST_SPOTS and view.span(piece[mine]) >= SHORTEST_SPAN:
            distances = np.linalg.norm(view.directions(piece[mine]) - view.directions(other[theirs]), axis=1)
            if distances.std() < _STILL_SIGMAS * view.sigmas_rad[piece].mean():
                return True
    return False


def _joined(view: View, tracks: list[Indices]) -> list[Target]:
    """A burn or a long gap breaks a track. The pieces that are most alike are joined first."""
    links = sorted(
        (unlike, earlier, later)
        for earlier, later in permutations(range(len(tracks)), 2)
        if (unlike := _unlikeness(view, tracks[earlier], tracks[later])) < 1
    )
    following: dict[int, int] = {}
    pairs = {link[1:] for link in links}
    for _, earlier, later in links:
        skips = any({(earlier, middle), (middle, later)} <= pairs for middle in range(len(tracks)))
        if not skips and earlier not in following and later not in following.values():
            following[earlier] = later
    targets = []
    for index in sorted(set(range(len(tracks))) - set(following.values())):
        chain = [index]
        while chain[-1] in following:
            chain.append(following[chain[-1]])
        targets.append([tracks[each] for each in chain])
    return targets


def _unlikeness(view: View, earlier: Indices, later: Indices) -> float:
    """Of one's last orbit and the other's first, at the same places in the orbit. Under 1 they are alike."""
    end, start = view.phases[earlier[-1]], view.phases[later[0]]
    overlap = np.isin(view.image_of[later], view.image_of[earlier]).sum()
    if start <= view.phases[earlier[0]] or end - start > math.tau or overlap > _LEAST_SPOTS:
        return math.inf
    last, first = view.between(earlier, end - math.tau, np.inf), view.between(later, start, start + math.tau)
    then, now = view.phases[last] % math.tau, view.phases[first] % math.tau
    before = np.column_stack([np.interp(now, then, axis, period=math.tau) for axis in view.angles[last].T])
    difference = np.median(np.linalg.norm(view.angles[first] - before, axis=1))
    return float(difference / (_ALIKE * np.median(np.linalg.norm(before, axis=1)) + _ALIKE_RAD))

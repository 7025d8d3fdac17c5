"""Tracklets, assignment and re-association on synthetic images, against docs/targets.md."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

N = 1.1e-3  # The orbit rate.
SIGMA = 1e-4
STEP_S = 10


@pytest.fixture
def tracklets(stages):
    return stages.Tracklets(N, SIGMA)


def sight(radial, cross):
    return np.array([radial, np.sqrt(1 - radial**2 - cross**2), cross])


def turned(vector, angle):
    """About the orbit normal."""
    x, y, z = vector
    return np.array([x * np.cos(angle) - y * np.sin(angle), x * np.sin(angle) + y * np.cos(angle), z])


def dither(time_s):
    """The camera looks along the track, and circles as the core's own pointing does."""
    phase = 2 * np.pi * time_s / 400
    return 0.005 * np.array([np.cos(phase), np.sin(phase)])


def spot(time_s, radial, cross, magnitude=5):
    direction = sight(radial, cross)
    return direction, turned(direction, N * time_s), sight(*([radial, cross] - dither(time_s))), magnitude


def follow(tracklets, *places, as_tracks=False):
    """Show 300 s of spots that stand still in RTN, up to time zero. Returns their tracklets."""
    for time_s in range(-300, 1, STEP_S):
        taken = tracklets.see(time_s, [spot(time_s, *place) for place in places])
    assert sorted(taken.values()) == list(range(len(places)))
    candidates = sorted(taken, key=taken.get)
    if not as_tracks:
        return candidates
    for track, candidate in enumerate(candidates):
        tracklets.give_to_track(candidate, track)
    return list(range(len(places)))


def confirmation_time(tracklets, spot_at, duration_s=1500):
    """None if it is never confirmed, though one tracklet must have followed it for most of the time."""
    for time_s in range(0, duration_s, STEP_S):
        taken = tracklets.see(time_s, [spot_at(time_s)])
        if tracklets.has_target():
            return time_s
    assert max(map(tracklets.hits, taken)) > 0.9 * duration_s / STEP_S
    return None


def test_a_tracklet_follows_a_moving_spot_as_a_plain_kalman_filter_does(tracklets):
    """Both angles are columns of one state. They are small, so the sphere is nearly flat."""
    rate = np.array([4e-6, -7e-6])
    noise = SIGMA * np.random.default_rng(1).standard_normal((40, 2))
    times_s = np.cumsum([0, *[5, 10, 20] * 13])
    seen = np.outer(times_s, rate) + noise
    (index,) = tracklets.see(0, [spot(0, *seen[0])])
    state = np.array([seen[0], [0, 0]])
    covariance = np.diag([SIGMA, N * (0.25 + 1.5 * abs(seen[0, 0]))]) ** 2
    for time_s, dt, angles in zip(times_s[1:], np.diff(times_s), seen[1:], strict=True):
        acceleration = N * (0.03 * N + 3 * max(N * np.linalg.norm(state[0]), np.linalg.norm(state[1])))
        transition, push = np.array([[1, dt], [0, 1]]), acceleration * np.array([dt**2 / 2, dt])
        state, covariance = transition @ state, transition @ covariance @ transition.T + np.outer(push, push)
        gain = covariance[0] / (covariance[0, 0] + SIGMA**2)
        state = state + np.outer(gain, angles - state[0])
        covariance = covariance - np.outer(gain, covariance[0])

        assert tracklets.see(time_s, [spot(time_s, *angles)])[index] == 0
        direction, angular_rate, found_covariance = tracklets.estimate(index)
        assert_allclose(direction[::2], state[0], rtol=0, atol=1e-3 * SIGMA)
        assert_allclose(angular_rate[::2], state[1], rtol=0, atol=1e-9)
        assert_allclose(found_covariance, covariance, rtol=1e-3)
    assert_allclose(angular_rate[::2], rate, rtol=0, atol=3 * np.sqrt(covariance[1, 1]))


def test_a_slow_target_is_confirmed_after_seven_minutes(tracklets):
    assert confirmation_time(tracklets, lambda t: spot(t, 0.01, 0.02 * N * t)) == 7 * 60


def test_a_faster_target_has_to_last_longer(stages):
    slower, faster = (
        confirmation_time(stages.Tracklets(N, SIGMA), lambda t, rate=rate: spot(t, 0, rate * N * t))
        for rate in (0.08, 0.12)
    )
    assert 7 * 60 < slower < faster


def test_a_hot_pixel_is_never_confirmed(tracklets):
    """The camera pans, so it moves like the slow target. Only its place in the camera gives it away."""
    noise = SIGMA * np.random.default_rng(2).standard_normal((150, 2))

    def hot_pixel(time_s):
        in_camera = 0.05 + noise[time_s // STEP_S]
        direction, inertial, _, magnitude = spot(time_s, *(in_camera + np.array([0, 0.02 * N * time_s])))
        return direction, inertial, sight(*in_camera), magnitude

    assert confirmation_time(tracklets, hot_pixel) is None


@pytest.mark.parametrize("from_pole", [0.03, np.pi / 2], ids=["slow-near-the-pole", "in-the-orbit-plane"])
def test_a_star_is_never_confirmed(tracklets, from_pole):
    """Near the orbit's pole a star is as slow as a target, and only its inertial direction gives it away."""
    inertial = np.array([0, np.sin(from_pole), np.cos(from_pole)])

    def star(time_s):
        return turned(inertial, -N * time_s), inertial, sight(*dither(time_s)), 5

    assert confirmation_time(tracklets, star) is None


@pytest.mark.parametrize("as_tracks", [False, True])
@pytest.mark.parametrize(("share", "accepted"), [(0.95, True), (1.05, False)])
def test_the_gate_turns_away_one_true_spot_in_ten_thousand(tracklets, as_tracks, share, accepted):
    (index,) = follow(tracklets, (0, 0), as_tracks=as_tracks)
    step = np.array([1, STEP_S])
    variance = step @ np.array(tracklets.estimate(index)[2]) @ step + SIGMA**2
    gate = np.sqrt(-2 * np.log(1e-4) * variance)  # χ² of two degrees of freedom is exponential.
    taken = tracklets.see(STEP_S, [spot(STEP_S, 0.6 * share * gate, 0.8 * share * gate)])
    assert (index in taken) == accepted


def test_a_spot_that_fits_two_tracklets_goes_to_neither(tracklets):
    pair = follow(tracklets, (0, -3 * SIGMA), (0, 3 * SIGMA))
    assert tracklets.see(STEP_S, [spot(STEP_S, 0, 0)]) == {}
    assert all(map(tracklets.hits, pair))


def test_a_spot_that_fits_one_of_two_tracklets_far_better_goes_to_it(tracklets):
    _, nearer = follow(tracklets, (0, -3 * SIGMA), (0, 3 * SIGMA))
    assert tracklets.see(STEP_S, [spot(STEP_S, 0, 1.2 * SIGMA)]) == {nearer: 0}


def test_brightness_decides_between_two_tracklets_that_are_equally_near(tracklets):
    _, fainter = follow(tracklets, (0, -3 * SIGMA, 4), (0, 3 * SIGMA, 7))
    assert tracklets.see(STEP_S, [spot(STEP_S, 0, 0, 7)]) == {fainter: 0}


def test_a_tracklet_that_two_spots_fit_takes_neither_and_counts_no_miss(tracklets):
    (index,) = follow(tracklets, (0, 0), as_tracks=True)
    for time_s in range(1, 9):
        assert index not in tracklets.see(time_s, [spot(time_s, 0, -SIGMA), spot(time_s, 0, SIGMA)])
    assert tracklets.hits(index)


def test_five_misses_in_a_row_end_a_tracklet(tracklets):
    (index,) = follow(tracklets, (0, 0))
    alive = []
    for time_s, visible in enumerate([0, 0, 0, 0, 1, 0, 0, 0, 0, 0], start=1):
        tracklets.see(time_s, [spot(time_s, 0, 0)] * visible)
        alive.append(tracklets.hits(index) > 0)
    assert alive == [True] * 9 + [False]


def test_one_miss_ends_a_tracklet_of_one_spot(tracklets):
    (index,) = tracklets.see(0, [spot(0, 0, 0)])
    tracklets.see(STEP_S, [])
    assert tracklets.hits(index) == 0


def state_at(radial, cross):
    return [*(5000 * sight(radial, cross)), 0, 0, 0]


def sigmas_of(angle):
    return [5000 * angle] * 3 + [0.01] * 3


@pytest.mark.parametrize("order", [[0, 1], [1, 0]])
def test_two_reappearing_targets_go_to_their_own_tracks(tracklets, order):
    places = [(0.01, 0), (0.01, 0.006)]
    candidates = follow(tracklets, *places)
    states = [state_at(places[i][0] + 5e-4, places[i][1] - 5e-4) for i in order]
    assert [tracklets.identify(index, states, sigmas_of(1e-3)) for index in candidates] == order


def test_two_targets_are_told_apart_jointly_where_one_alone_is_not(stages):
    """At 3σ from the wrong track, one target gives odds of e^4.5, and two give e^9. It takes 1,000."""
    places = [(0, 0), (0, 0.003)]
    # Both predictions are 1σ off radially, since an exact fit would also count as evidence of low drag.
    states, sigmas = [state_at(1e-3, cross) for _, cross in places], sigmas_of(1e-3)
    alone, both = stages.Tracklets(N, SIGMA), stages.Tracklets(N, SIGMA)
    assert [alone.identify(index, states, sigmas) for index in follow(alone, places[0])] == [None]
    assert [both.identify(index, states, sigmas) for index in follow(both, *places)] == [0, 1]


def test_a_target_far_from_every_lost_track_is_new_once_it_is_confirmed(tracklets):
    (index,) = follow(tracklets, (0, 0.05))
    lost = [state_at(0, 0)], sigmas_of(1e-3)
    assert tracklets.identify(index, *lost) is None
    for time_s in range(STEP_S, 200, STEP_S):
        tracklets.see(time_s, [spot(time_s, 0, 0.05)])
    assert tracklets.identify(index, *lost) == "new"

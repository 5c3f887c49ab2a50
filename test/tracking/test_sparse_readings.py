"""What a track does now and then must not depend on which steps have readings."""

import numpy as np
import pytest
from scenes import ray, room

from cfdpf_ros.models.measurements.mixture import Mixture
from cfdpf_ros.tracking.dynamics import Dynamics
from cfdpf_ros.tracking.lasting import LastingErrors
from cfdpf_ros.tracking.rivals import STUCK_EVERY
from cfdpf_ros.tracking.track import Track


def new_track(scenario):
    target = scenario.targets['tag']
    dynamics = Dynamics(target.motion, scenario, 200, np.random.default_rng(0))
    return Track(target, scenario, 0, dynamics, has_rivals=True)


def read(track, scenario, step, place):
    for source, sensor in enumerate(scenario.sensors.values(), 1):
        dx, dy = np.subtract(place, sensor.position)
        track.add(step, Mixture.labelled(source, [ray((*sensor.position, np.arctan2(dy, dx)))]))
    return track.run_to(step)


@pytest.mark.parametrize('first', [1, 2, 3])
def test_some_searches_are_wide_whichever_third_steps_have_readings(first, monkeypatch):
    scenario, areas = room(period=0.1), []
    track = new_track(scenario)
    cover = track.dynamics.cover
    monkeypatch.setattr(track.dynamics, 'cover', lambda area: areas.append(area) or cover(area))
    for step in range(first, 150, 3):
        for source, sensor in enumerate(scenario.sensors.values(), 1):  # all point outwards
            outwards = np.arctan2(*np.subtract(sensor.position, 5.0)[::-1])
            track.add(step, Mixture.labelled(source, [ray((*sensor.position, outwards))]))
        track.run_to(step)
    assert 0.15 < np.mean([area != scenario.area for area in areas]) < 0.5


def test_a_track_that_may_be_stuck_is_checked_though_only_every_fifth_step_has_readings(
    monkeypatch,
):
    monkeypatch.setattr(LastingErrors, 'excess', 100.0)
    scenario, wide = room(period=0.01), []
    track = new_track(scenario)
    search = track._elsewhere
    monkeypatch.setattr(
        track, '_elsewhere', lambda b, is_wide=False: wide.append(is_wide) or search(b, is_wide)
    )
    for step in range(1, 5 * 2 * STUCK_EVERY, 5):
        read(track, scenario, step, (3.0, 4.0))
    assert sum(wide) == 2

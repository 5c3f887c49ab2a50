"""Small scenarios and runs that the engine's tests share."""

import math
from dataclasses import replace

import numpy as np

from cfdpf_ros.intake.intake import Intake
from cfdpf_ros.journal import Journal
from cfdpf_ros.models.geometry import Area
from cfdpf_ros.models.measurements.bearing import Azimuth
from cfdpf_ros.models.measurements.measurement import Measurement
from cfdpf_ros.models.measurements.mixture import Term
from cfdpf_ros.models.motion import ConstantVelocity
from cfdpf_ros.models.noise import BearingNoise
from cfdpf_ros.models.prior import Peak, Prior
from cfdpf_ros.models.readings import Reading
from cfdpf_ros.models.space import Pose3
from cfdpf_ros.recordings.truth import Truth
from cfdpf_ros.scenario.description import Scenario, Sensor, Target

CORNERS = {'a': (0.0, 0.0), 'b': (10.0, 0.0), 'c': (10.0, 10.0), 'd': (0.0, 10.0)}
NOISE = BearingNoise.from_std(0.02, 0.05)
#: About a standard deviation from `line` in each state, so that only readings lead to the tag.
PRIOR = Prior((Peak((2.7, 4.3, 0.06, 0.09), (0.3, 0.3, 0.05, 0.05)),), time=0.0)


def room(positions=CORNERS, noise=NOISE, prior=PRIOR, velocity_noise=0.01, **changes):
    """Sensors linked in a ring round a 10 m room, and one target called 'tag'."""
    names = list(positions)
    links = {
        name: tuple(sorted({names[i - 1], names[(i + 1) % len(names)]} - {name}))
        for i, name in enumerate(names)
    }
    scenario = Scenario(
        period=1.0,
        area=Area((0.0, 10.0), (0.0, 10.0)),
        sensors={name: Sensor(name, noise, position) for name, position in positions.items()},
        links=links,
        targets={'tag': Target('tag', ConstantVelocity(velocity_noise), prior)},
    )
    return replace(scenario, **changes)


def line(time):
    """Where the tag is, unless a test moves it."""
    return np.array([3.0 + 0.1 * time, 4.0 + 0.05 * time])


def sightings(scenario, times, path=line, seed=0):
    """Every sensor's noisy bearing of a tag that follows `path`."""
    rng, readings = np.random.default_rng(seed), []
    for time in times:
        for sensor in scenario.sensors.values():
            dx, dy = path(time) - sensor.position
            bearing = math.atan2(dy, dx) + sensor.noise.draw(math.hypot(dx, dy), rng)
            readings.append(Reading(float(time), sensor.name, 'tag', bearing))
    return readings


def worst_error(estimates, path=line, since=0.0):
    return max(np.linalg.norm(e.mean[:2] - path(e.time)) for e in estimates if e.time >= since)


def play(network, arrivals, until, since=1.2, events=()):
    """Run a network by hand. `arrivals` are (time, reading); `events` are (time, function)."""
    due = [(time, lambda r=r, time=time: network.add_reading(r, time)) for time, r in arrivals]
    due = sorted([*due, *events], key=lambda entry: entry[0], reverse=True)
    now, estimates = since, []
    while now < until:
        while due and due[-1][0] <= now:
            due.pop()[1]()
        estimates += network.advance(now)
        now = network.next_tick(now)
    return estimates


def on_time(readings):
    return [(reading.time, reading) for reading in readings]


def truth_of(rows):
    """Return the truth in rows of time, target, x and y."""
    paths = {}
    for time, target, x, y in rows:
        paths.setdefault(target, []).append((time, x, y))
    return Truth({target: np.array(path, float).T for target, path in paths.items()})


def hall(**changes):
    """The room, with any number of targets of the kind 'person' in place of the tag."""
    kinds = {'person': Target('person', ConstantVelocity(0.3))}
    return room(**{'targets': {}, 'kinds': kinds} | changes)


def ray(pose, noise=NOISE, landmark=None):
    """A bearing along the x, y and yaw of `pose`: of a target or, from a robot, of a landmark."""
    x, y, yaw = pose
    return Term.of(Measurement(Azimuth(yaw, noise), Pose3(x, y)), landmark=landmark)


def intake_with(scenario, readings, now=None):
    """Return an intake that has been given some readings, and its journal."""
    intake = Intake(scenario, scenario.sensors, journal := Journal())
    for reading in readings:
        intake.add_reading(reading, reading.time if now is None else now)
    return intake, journal

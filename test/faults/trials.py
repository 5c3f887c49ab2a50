"""Readings of a known path, and what `track` makes of them."""

import math
import tempfile
from pathlib import Path

import numpy as np
import yaml

from cfdpf_ros import Reading, Score, Status, read_scenario, track
from cfdpf_ros.models.geometry import wrap

STATIONARY = {'model': 'stationary'}


def drifting(velocity_noise):
    return {'model': 'constant_velocity', 'velocity_noise': velocity_noise}


def site(area, sensors, motion, std_deg, outlier_rate=0.05, period=0.25, prior=None, **more):
    """Return a scenario with the target 'tag'. A sensor is a position, or else its keys."""
    document = {
        'period': period,
        'area': dict(zip('xy', area, strict=True)),
        'noise': {'std_deg': std_deg, 'outlier_rate': outlier_rate},
        'sensors': {n: s if isinstance(s, dict) else {'position': s} for n, s in sensors.items()},
        'targets': {'tag': {'motion': motion, 'prior': prior}},
        **more,
    }
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, 'site.yaml')
        path.write_text(yaml.safe_dump(document))
        return read_scenario(path)


def resting(x, y):
    return lambda time: np.array([x, y], float)


def circling(centre, radii, lap, phase=0.0):
    """Return a path that goes clockwise round an ellipse in `lap` seconds."""

    def path(time):
        angle = phase - math.tau * time / lap
        return np.add(centre, np.multiply(radii, (math.cos(angle), math.sin(angle))))

    return path


def every(interval, until):
    return [interval * count for count in range(1, round(until / interval) + 1)]


def bearing(sensor, pose, point, rng):
    """Return what a sensor at the pose x, y, yaw reads of a point."""
    dx, dy = point[0] - pose[0], point[1] - pose[1]
    return wrap(math.atan2(dy, dx) - pose[2] + sensor.noise.draw(math.hypot(dx, dy), rng))


def read(scenario, path, times, seed):
    """Return every fixed sensor's reading at each time."""
    rng = np.random.default_rng([seed, *b'faults'])
    return [
        Reading(time, name, 'tag', bearing(each, (*each.position, each.yaw), path(time), rng))
        for time in times
        for name, each in scenario.sensors.items()
    ]


class Trial:
    """One run of a filter, to be judged against the true path."""

    def __init__(self, scenario, path, readings, seed, **options):
        self.path, self.readings = path, readings
        self.estimates = list(track(scenario, readings, seed=seed, **options))

    def during(self, start, end=math.inf):
        """Return the estimates after `start`, up to `end`. There must be some."""
        chosen = [each for each in self.estimates if start < each.time <= end]
        assert chosen
        return chosen

    def score(self, start, end=math.inf):
        score = Score()
        for each in self.during(start, end):
            score.add(each, self.path(each.time))
        return score

    def share_tracking(self, start, end=math.inf):
        return np.mean([each.status == Status.TRACKING for each in self.during(start, end)])

    def assert_reaches(self, rmse, coverage, start=2.0):
        score = self.score(start)
        figures = f'RMSE {score.rmse:.3f} m, coverage {score.coverage:.3f}'
        assert score.rmse <= rmse, figures
        assert score.coverage >= coverage, figures

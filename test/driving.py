"""A robot with a camera among four posts, and the ways in which real bases report its motion."""

import math
from typing import NamedTuple

import numpy as np
import yaml

from cfdpf_ros.evaluation.offline.scoring import Score
from cfdpf_ros.models.geometry import Pose, Twist, wrap
from cfdpf_ros.models.readings import OdometrySample, Reading
from cfdpf_ros.scenario.reader import read_scenario

START, TICK, PERIOD = 1000.0, 0.05, 0.2
POSTS = {'p1': [0, 0], 'p2': [9, 0], 'p3': [9, 7], 'p4': [0, 7]}
MOTION = {'model': 'odometry', 'distance_noise': 0.02, 'heading_noise': 0.04, 'slip_noise': 0.01}
FIRST = Pose(4.0, 2.0, 0.3)


def save_yard(folder, robot=None, **changes):
    # A standard deviation off, or else dead reckoning would be exact.
    prior = {'mean': [FIRST.x + 0.1, FIRST.y - 0.1, FIRST.yaw], 'std': [0.1] * 3}
    scenario = {
        'period': PERIOD,
        'area': {'x': [0, 9], 'y': [0, 7]},
        'noise': {'std_deg': 1, 'outlier_rate': 0.05},
        'landmarks': POSTS,
        'sensors': {'cam': {'mounted_on': 'robot'}},
        'targets': {'robot': {'motion': MOTION, 'prior': prior, **(robot or {})}},
    }
    (folder / 'yard.yaml').write_text(yaml.safe_dump(scenario | changes))
    return folder / 'yard.yaml'


def yard(folder, robot=None, **changes):
    return read_scenario(save_yard(folder, robot, **changes))


def circle(seconds):
    return Twist(0.4, 0.0, 0.2)


def slalom(seconds):
    """Round the yard, with a new speed and turn rate every second and a half."""
    return [Twist(0.6, 0, 0.8), Twist(0.2, 0, -0.3), Twist(0.5, 0, 0), Twist(0, 0, 0.5)][
        int(seconds / 1.5 + 1e-6) % 4
    ]


class Drive(NamedTuple):
    readings: list
    samples: list
    #: By step.
    poses: dict

    def score(self, estimates, since=2.0):
        score = Score()
        for estimate in estimates:
            step = round(estimate.time / PERIOD)
            if estimate.time > START + since and step in self.poses:
                score.add(estimate, self.poses[step][:2])
        return score


def drive(seconds, real=circle, measured=None, seed=0, fixed=False):
    """Move by the twist `real(t)`, while the base believes `measured(t)`.

    With `fixed`, the posts are sensors that see the robot.
    """
    rng, pose, reckoned, result = np.random.default_rng(seed), FIRST, Pose(), Drive([], [], {})
    for tick in range(round(seconds / TICK) + 1):
        time, twist = START + tick * TICK, (measured or real)(tick * TICK)
        given = reckoned._replace(yaw=wrap(reckoned.yaw))
        speed, lateral_speed, turn_rate = twist
        result.samples.append(OdometrySample(time, 'robot', speed, turn_rate, lateral_speed, given))
        if tick % round(PERIOD / TICK) == 0:
            result.poses[round(time / PERIOD)] = pose
            for post, (x, y) in POSTS.items():
                angle = math.atan2(y - pose.y, x - pose.x) + rng.normal(0, math.radians(1))
                seen = (
                    (post, 'robot', angle + math.pi) if fixed else ('cam', post, angle - pose.yaw)
                )
                result.readings.append(Reading(time, *seen[:2], wrap(seen[2])))
        pose = pose.compose(real(tick * TICK).after(TICK))
        reckoned = reckoned.compose(twist.after(TICK))
    return result


def sideways():
    return drive(10, lambda t: Twist(0.0, 0.4, 0.0) if t < 6 else Twist(0.3, -0.3, 0.1))


def pose_only():
    run = drive(10)
    return run._replace(samples=[s._replace(speed=0.0, turn_rate=0.0) for s in run.samples])


def stopping():
    run = drive(12, lambda t: circle(t) if t < 4 else Twist())
    return run._replace(samples=[s for s in run.samples if s.time < START + 3.99])


#: Each with the most RMSE and the least coverage that is right.
BASES = [(sideways, 0.06, 0.85), (pose_only, 0.06, 0.85), (stopping, 0.15, 0.8)]

"""Scenes with targets of a kind, for the tests of their tracker."""

import math
from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scenes import CORNERS, room, truth_of

from cfdpf_ros import Journal, World, track
from cfdpf_ros.evaluation.offline.kind_scoring import KindScore
from cfdpf_ros.models.motion import ConstantVelocity
from cfdpf_ros.models.noise import BearingNoise
from cfdpf_ros.models.readings import Reading
from cfdpf_ros.scenario.description import Target

PERIOD = 0.25
PERSON = Target('person', ConstantVelocity(0.15))
#: Three people who keep clear of each other.
WALKS = {
    'person/1': lambda t: (2 + 0.3 * t, 3.0),
    'person/2': lambda t: (8 - 0.3 * t, 6.5),
    'person/3': lambda t: (3.0, 8.5 - 0.05 * t),
}


def hall(positions=CORNERS, kind=PERSON, std_deg=1.0, each=None, **changes):
    """The room of `scenes`, with a kind of target in place of the tag."""
    scenario = room(positions, BearingNoise.from_std(math.radians(std_deg)))
    settings = {'detection_rate': 0.9, 'clutter': 0.3, **(each or {})}
    sensors = {name: replace(sensor, **settings) for name, sensor in scenario.sensors.items()}
    changes = {'targets': {}, 'kinds': {kind.name: kind}, 'sensors': sensors, **changes}
    return replace(scenario, period=PERIOD, **changes)


def scans(scenario, steps, walks=WALKS, seed=0, stamp=lambda sensor, time: time):
    """Return fixed sensors' scans of those who walk, and the truth. None stands for absent."""
    rng, readings, rows = np.random.default_rng(seed), [], []
    for time in PERIOD * np.array(steps):
        rows += [(time, name, *place[:2]) for name, walk in walks.items() if (place := walk(time))]
        for sensor in scenario.sensors.values():
            if (then := stamp(sensor.name, time)) is None:
                continue
            for kind in scenario.kinds:
                places = [walk(then) for name, walk in walks.items() if name.startswith(kind)]
                places = [each for each in places if each and rng.random() < sensor.detection_rate]
                places += [
                    rng.uniform(*np.transpose(scenario.area[:2]))
                    for _ in range(rng.poisson(sensor.clutter))
                ]
                found = [
                    _read(sensor, scenario.subject(kind).point(place), rng) for place in places
                ]
                for parts in [*filter(None, found)] or [{'bearing': math.nan}]:
                    readings.append(Reading(float(then), sensor.name, kind, **parts))
    return sorted(readings, key=lambda reading: reading.time), truth_of(rows)


def _read(sensor, point, rng):
    sight = sensor.pose_on().sight(point)
    parts = [model.simulate(sight, rng) for model in sensor.models if sensor.sees(sight)]
    return {key: value for part in parts for key, value in part.items()}


def simulated(scenario, count, seed=0):
    """Return the readings, the truth and the odometry of a simulated world."""
    world = World(scenario, seed)
    steps = [world.step() for _ in range(count)]
    rows = [(step.time, name, *state[:2]) for step in steps for name, state in step.states.items()]
    readings = [reading for step in steps for reading in step.readings]
    return readings, truth_of(rows), [sample for step in steps for sample in step.odometry]


class Run(NamedTuple):
    estimates: list
    journal: Journal
    scenario: object

    def ids(self, step):
        """Return each node's names at a step."""
        names = defaultdict(set)
        for estimate in self.estimates:
            if round(estimate.time / self.scenario.period) == step:
                names[estimate.node].add(estimate.target)
        return {node: names[node] for node in self.scenario.sensors}

    def score(self, truth, first, last, kind='person', gate=0.7):
        score = KindScore(self.scenario, kind, truth, first, gate)
        for estimate in self.estimates:
            if estimate.time <= last * self.scenario.period:
                score.add(estimate)
        score.finish(score.nodes or self.scenario.sensors, last)
        return score

    def mota(self, *args, **options):
        """Return the MOTA of the worst node."""
        return min(each.mota for each in self.score(*args, **options).nodes.values())


def run(scenario, readings, odometry=(), **options):
    journal = Journal()
    estimates = track(scenario, readings, odometry, journal=journal, **options)
    return Run([each._replace(cloud=None) for each in estimates], journal, scenario)

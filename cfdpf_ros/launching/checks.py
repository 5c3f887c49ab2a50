"""Finds what is wrong with a plan before any process starts, so that it is said once."""

from __future__ import annotations

import math
import re
from pathlib import Path

from cfdpf_ros.errors import InputError
from cfdpf_ros.launching.plan import Plan, chosen_sensors
from cfdpf_ros.limits import MAX_STEPS
from cfdpf_ros.recordings.bags.files import with_contents
from cfdpf_ros.recordings.bags.writing import check_new_bag
from cfdpf_ros.recordings.inputs import odometry_during, odometry_file, truth_during
from cfdpf_ros.recordings.output import check_outputs
from cfdpf_ros.recordings.series import Bearings
from cfdpf_ros.recordings.tables import read_bearings, read_truth
from cfdpf_ros.scenario.description import Scenario
from cfdpf_ros.scenario.reader import read_scenario
from cfdpf_ros.scenario.topics import truth_clashes
from cfdpf_ros.schedule import step_of
from cfdpf_ros.text import quoted
from cfdpf_ros.tracking.track import MAX_PRIOR_STEPS

_NAMESPACE = re.compile(r'/?([A-Za-z_]\w*(/[A-Za-z_]\w*)*)?', re.ASCII)
_MAX_NAMESPACE_LENGTH = 100


def check(plan: Plan) -> tuple[list[str], bool]:
    """Read all input of `plan`. Return the sensors to start, and whether they follow /clock."""
    _check_options(plan)
    inputs = [path for path in (plan.scenario, plan.replay, plan.odometry, plan.truth) if path]
    for path in inputs:
        if path.is_fifo() or path.is_char_device():
            raise InputError('it is read more than once, so it must be a file, not a pipe', path)
    scenario = read_scenario(plan.scenario)
    names = scenario.sensors if plan.sensors is None else plan.sensors
    sensors = chosen_sensors(names, scenario.sensors, plan.scenario)
    _check_topics(plan, scenario)
    check_outputs([plan.out], with_contents(inputs))
    if plan.record:
        check_new_bag(plan.record)
        if plan.out and plan.out.resolve() == plan.record.resolve():
            raise InputError('the track table and the bag need different names', plan.out)
    needs_own_times = False
    if plan.truth and not plan.replay:
        read_truth(plan.truth, scenario)
    if plan.replay:
        bearings = read_bearings(plan.replay, scenario)
        _check_poses(bearings, scenario, plan.replay)
        if plan.truth:
            truth_during(plan.truth, scenario, bearings)
        start = bearings.start
        source = odometry_file(plan.odometry, plan.replay, scenario)
        if source and len(odometry := odometry_during(source, scenario, bearings)):
            start = min(start, odometry.start)
        needs_own_times = plan.rate != 1 or _needs_prior_time(scenario, start)
    return sensors, needs_own_times if plan.use_sim_time is None else plan.use_sim_time


def _check_options(plan: Plan) -> None:
    ranges = {
        'steps': (plan.steps, 0, MAX_STEPS),
        'seed': (plan.seed, 0, 2**63 - 1),
        'sensors per process': (plan.sensors_per_process, 1, 1000),
    }
    for name, (value, low, high) in ranges.items():
        if not low <= value <= high:
            raise InputError(f'{name} must be between {low} and {high}, not {value}')
    if not 0 < plan.rate < math.inf:
        raise InputError(f'rate must be a positive number, not {plan.rate:g}')
    if plan.gate is not None and not 0 < plan.gate < math.inf:
        raise InputError(f'gate must be a positive number, not {plan.gate:g}')
    if plan.rate != 1 and plan.use_sim_time is False:
        raise InputError('a rate other than 1 needs use_sim_time')
    if not _NAMESPACE.fullmatch(plan.namespace) or len(plan.namespace) > _MAX_NAMESPACE_LENGTH:
        raise InputError(
            f'{quoted(plan.namespace)} is no ROS namespace: use up to {_MAX_NAMESPACE_LENGTH} '
            'letters, digits and underscores, starting with a letter, as in /site1/hall'
        )


def _check_topics(plan: Plan, scenario: Scenario) -> None:
    """Refuse names whose topics are also those of a program that is to run."""
    if plan.centralized and 'centralized' in scenario.sensors:
        raise InputError(
            "the sensor 'centralized' and the centralized filter would share their topics, such as "
            'centralized/tracks; rename the sensor',
            plan.scenario,
        )
    if plan.is_fed or (plan.is_monitored and not plan.truth):
        for _, cause in truth_clashes(scenario):
            raise InputError(cause, plan.scenario)


def _check_poses(bearings: Bearings, scenario: Scenario, path: Path) -> None:
    """Refuse poses that no node would listen to."""
    for name in {reading.sensor for reading in bearings if reading.pose is not None}:
        if not scenario.sensors[name].is_carried:
            raise InputError(
                f"the poses of {name!r} differ from its 'position' and 'yaw_deg' in the scenario; "
                'remove those if it moves, or else its cells in the pose columns',
                path,
            )


def _needs_prior_time(scenario: Scenario, start: float) -> bool:
    """Tell whether a prior's time would be lost if the recording were moved to the present.

    On the wall clock, a prior applies one step before the first reading. That is wrong for a
    prior whose own time is another step.
    """
    before = step_of(start, scenario.period) - 1
    times = (target.prior.time for target in scenario.targets.values() if target.prior)
    gaps = (abs(step_of(time, scenario.period) - before) for time in times if time is not None)
    return any(0 < gap <= MAX_PRIOR_STEPS for gap in gaps)

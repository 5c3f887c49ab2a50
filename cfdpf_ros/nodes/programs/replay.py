"""A recording, played to the sensors."""

from __future__ import annotations

import heapq
import math
from argparse import Namespace
from collections.abc import Iterable, Iterator

from cfdpf_ros.errors import InputError, input_warnings_to
from cfdpf_ros.evaluation.offline.kind_scoring import true_places
from cfdpf_ros.intake.odometry import MIN_EXPIRY
from cfdpf_ros.nodes.loop import Loop
from cfdpf_ros.nodes.parameters import open_node
from cfdpf_ros.nodes.playback.pace import OwnPace, Pace
from cfdpf_ros.nodes.playback.player import Event, Player, TrueStates
from cfdpf_ros.recordings.inputs import odometry_during, odometry_file, truth_during
from cfdpf_ros.recordings.series import repeated
from cfdpf_ros.recordings.tables import read_bearings
from cfdpf_ros.recordings.truth import Truth
from cfdpf_ros.scenario.description import Scenario
from cfdpf_ros.schedule import step_of

#: A ROS stamp counts its seconds in 32 bits; this leaves a day for running on.
LATEST_STAMP = 2**31 - 86_400
#: Seconds, at most, between the messages of a table's row of odometry, lest it expire.
REPEAT = MIN_EXPIRY / 2


def run(loop: Loop, given: Namespace) -> None:
    """Play the recording to its end, or until interrupted."""
    node, options, scenario = open_node(loop, given)
    if not 0 < options.rate < math.inf:
        raise InputError(f'the rate must be above 0, not {options.rate}')
    if options.rate != 1 and not loop.simulated:
        raise InputError('a rate other than 1 needs use_sim_time:=true')
    period = scenario.period
    with input_warnings_to(node.get_logger().warning):
        bearings = read_bearings(options.bearings, scenario)
        path = odometry_file(options.odometry or None, options.bearings, scenario)
        odometry = odometry_during(path, scenario, bearings) if path else None
        truth = truth_during(options.truth, scenario, bearings) if options.truth else None
    streams: list[Iterable[Event]] = [bearings]
    first, last = step_of(bearings.start, period), step_of(bearings.end, period)
    if odometry:
        first = min(first, step_of(odometry.start, period))
        last = max(last, step_of(odometry.end, period))
        streams.insert(0, repeated(odometry, min(period, REPEAT), last * period))
    if truth is not None:
        streams.append(_true_states(truth, scenario, range(first, last + 1)))

    start, shift = (first - 1) * period, 0.0
    if loop.simulated and not (first >= 0 and last * period < LATEST_STAMP):
        raise InputError(
            'its times do not fit a ROS clock; turn use_sim_time off', options.bearings
        )
    pace = (
        OwnPace(loop, node, scenario, max(start, 0), options.rate) if loop.simulated else Pace(loop)
    )
    player = Player(loop, node, scenario, markers=options.markers)
    player.wait_for_sensors(monitored=options.monitored)
    if not loop.simulated:
        shift = (step_of(loop.now(), period) - (first - 1)) * period
    player.play(heapq.merge(*streams, key=lambda event: event.time), pace, shift)


def _true_states(truth: Truth, scenario: Scenario, steps: range) -> Iterator[Event]:
    """Yield the true positions at the end of each step, where they are known."""
    for time in (step * scenario.period for step in steps):
        for entry, target in scenario.targets_and_kinds.items():
            places = true_places(truth, scenario, entry, time).items()
            yield TrueStates(time, entry, {name: at[: 2 + target.has_z] for name, at in places})

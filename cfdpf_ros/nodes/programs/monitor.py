"""Progress, a live plot, the track table, a bag and a summary of a running network."""

from __future__ import annotations

import math
import sys
import time
from argparse import Namespace
from collections.abc import Iterator
from contextlib import closing, suppress

from rclpy.node import Node
from tqdm import tqdm

from cfdpf_ros.display.live import LiveView
from cfdpf_ros.display.window import can_open_window
from cfdpf_ros.errors import InputError
from cfdpf_ros.nodes import topics
from cfdpf_ros.nodes.listener import HAS_MESSAGE_INFO, Listener
from cfdpf_ros.nodes.loop import Loop
from cfdpf_ros.nodes.parameters import declare, lean
from cfdpf_ros.nodes.recorder import Recorder
from cfdpf_ros.nodes.report import Report
from cfdpf_ros.recordings.bags.writing import BagWriter
from cfdpf_ros.recordings.tables import read_truth
from cfdpf_ros.recordings.truth import Truth
from cfdpf_ros.recordings.writers import write_track
from cfdpf_ros.scenario.description import Scenario
from cfdpf_ros.scenario.reader import read_scenario
from cfdpf_ros.tracking.results import Estimate

#: Seconds between looks at what has come: with a window to keep responsive, and without.
FRAME, BATCH = 0.05, 0.25
#: Seconds between lines of progress where they go to a log.
LOG_LINE = 5.0


class _NothingHeardError(Exception):
    """Keeps an empty table from replacing an earlier one."""


def run(loop: Loop, given: Namespace) -> None:
    """Listen until interrupted, then sum up."""
    node = Node('monitor', **lean(public=True))
    loop.add(node)
    options = declare(node, given)
    if not 0 < options.gate < math.inf:
        raise InputError(f'the gate must be above 0, not {options.gate}')
    scenario = read_scenario(options.scenario)
    truth = read_truth(options.truth, scenario) if options.truth else None
    if not options.record:
        if HAS_MESSAGE_INFO:  # else waiting would add to the lag, as it would to a bag's times
            loop.gather = min(FRAME, scenario.period / 4)
        _monitor(loop, node, scenario, truth, options)
        return
    with closing(BagWriter(options.record)) as bag:
        Recorder(loop, node, scenario, bag)  # before the listener, which the player waits for
        _monitor(loop, node, scenario, truth, options)
    print(f'Recorded {bag.count:,} messages in {options.record}', flush=True)


def _monitor(
    loop: Loop, node: Node, scenario: Scenario, truth: Truth | None, options: Namespace
) -> None:
    listener = Listener(loop, node, scenario, truth)
    view = _open_view(node, scenario, options.gate) if options.view else None
    if view is not None:
        listener.show_in(view)

    report, baseline = Report(scenario, options.gate), Report(scenario, options.gate)
    estimates = _follow(loop, scenario, listener, view, report, baseline)
    with suppress(_NothingHeardError):
        if options.out:
            write_track(options.out, scenario, estimates)
        for _ in estimates:
            pass
    lines = report.summary() + baseline.as_baseline()
    if options.out and report.nodes:
        lines.append(f'Wrote {options.out}')
    print(*lines, sep='\n', flush=True)


def _open_view(node: Node, scenario: Scenario, gate: float) -> LiveView | None:
    if can_open_window():
        return LiveView(scenario, gate)
    node.get_logger().warning('no live plot: it needs a display, and Tk or Qt for Matplotlib')
    return None


def _follow(
    loop: Loop,
    scenario: Scenario,
    listener: Listener,
    view: LiveView | None,
    report: Report,
    baseline: Report,
) -> Iterator[Estimate]:
    """Yield and score the sensors' estimates until interrupted, and show how it is going."""
    said, last_looks = time.monotonic(), 2  # what the listener holds comes out in two
    with tqdm(bar_format='{desc}', disable=None, leave=False) as line:  # only on a terminal
        while last_looks:
            last_looks -= loop.interrupted()
            loop.sleep(BATCH if view is None else FRAME)
            if loop.interrupted():
                loop.serve_each(topics.STREAM.depth)
            for estimate, true_xy in listener.take():
                if estimate.node in scenario.sensors:
                    report.add(estimate, true_xy)
                    yield estimate
                else:
                    baseline.add(estimate, true_xy)
            for step in listener.take_steps():
                if step.node in scenario.sensors:
                    report.add_step(step)
                    yield from step.estimates
                else:
                    baseline.add_step(step)
            if view is not None:
                view.draw()
            if report.steps and time.monotonic() - said > (LOG_LINE if line.disable else BATCH):
                text, said = report.progress(), time.monotonic()
                if cut_off := listener.connectivity.cut_off():
                    text += f'; cut off: {", ".join(cut_off)}'
                if line.disable:
                    print(text, file=sys.stderr, flush=True)
                else:
                    line.set_description_str(text)
    if not report.steps:
        raise _NothingHeardError

"""Progress, a live plot, the track table, a bag and a summary of a running network."""

from __future__ import annotations

import math
import sys
import time
from argparse import Namespace
from collections.abc import Iterator
from contextlib import ExitStack, closing, suppress

from tqdm import tqdm

from cfdpf_ros.display.live import LiveView
from cfdpf_ros.display.summary import Summary
from cfdpf_ros.display.window import can_open_window
from cfdpf_ros.errors import InputError, input_warnings_to
from cfdpf_ros.nodes import topics
from cfdpf_ros.nodes.listener import HAS_MESSAGE_INFO, Listener
from cfdpf_ros.nodes.loop import Loop
from cfdpf_ros.nodes.parameters import open_node
from cfdpf_ros.nodes.recorder import Recorder
from cfdpf_ros.recordings.bags.writing import BagWriter
from cfdpf_ros.recordings.tables import read_truth
from cfdpf_ros.recordings.writers import write_track
from cfdpf_ros.scenario.description import Scenario
from cfdpf_ros.schedule import MAX_SKIPPED_STEPS
from cfdpf_ros.tracking.results import Estimate

#: Seconds between looks at what has come: with a window to keep responsive, and without.
FRAME, BATCH = 0.05, 0.25
#: Seconds between lines of progress where they go to a log.
LOG_LINE = 5.0


class _NothingHeardError(Exception):
    """Keeps an empty table from replacing an earlier one."""


def run(loop: Loop, given: Namespace) -> None:
    """Listen until interrupted, then sum up."""
    node, options, scenario = open_node(loop, given)
    if not 0 < options.gate < math.inf:
        raise InputError(f'the gate must be above 0, not {options.gate}')
    with input_warnings_to(node.get_logger().warning):
        truth = read_truth(options.truth, scenario) if options.truth else None
    with ExitStack() as stack:
        if options.record:
            bag = stack.enter_context(closing(BagWriter(options.record)))
            Recorder(loop, node, scenario, bag)  # before the listener, which the player waits for
        elif HAS_MESSAGE_INFO:  # else waiting would add to the lag, as it would to a bag's times
            loop.gather = min(FRAME, scenario.period / 4)
        listener, view = Listener(loop, node, scenario, truth), None
        if options.view and can_open_window():
            listener.show_in(view := LiveView(scenario))
        elif options.view:
            log = node.get_logger()
            log.warning('no live plot: it needs a display, and Tk or Qt for Matplotlib')

        network, baseline = Summary(scenario, options.gate), Summary(scenario, options.gate)
        estimates = _follow(loop, scenario, listener, view, network, baseline)
        with suppress(_NothingHeardError):
            if options.out:
                write_track(options.out, scenario, estimates)
            for _ in estimates:
                pass
        lines = [_roll_call(scenario, network), *network.lines()]
        lines += baseline.lines('The centralized filter')
        if options.out and network.nodes:
            lines.append(f'Wrote {options.out}')
        print(*lines, sep='\n', flush=True)
    if options.record:
        print(f'Recorded {bag.count:,} messages in {options.record}', flush=True)


def _roll_call(scenario: Scenario, network: Summary) -> str:
    if not network.nodes:
        return 'No estimate was heard.'
    silent = ', '.join(name for name in scenario.sensors if name not in network.nodes)
    heard = f'Heard {len(network.nodes)} of {len(scenario.sensors)} nodes.'
    return f'{heard} Silent: {silent}.' if silent else heard


def _follow(
    loop: Loop,
    scenario: Scenario,
    listener: Listener,
    view: LiveView | None,
    network: Summary,
    baseline: Summary,
) -> Iterator[Estimate]:
    """Yield and score the sensors' estimates until interrupted, and show how it is going."""
    said, last_looks = time.monotonic(), 2  # what the listener holds comes out in two
    steps, latest = 0, -math.inf
    with tqdm(bar_format='{desc}', disable=None, leave=False) as line:  # only on a terminal
        while last_looks:
            last_looks -= loop.interrupted()
            loop.sleep(BATCH if view is None else FRAME)
            if loop.interrupted():
                loop.serve_each(topics.STREAM.depth)
            for node, moment, entry, estimates, truth in listener.take():
                if node not in scenario.sensors:
                    baseline.add_step(node, entry, estimates, truth)
                    continue
                matches = network.add_step(node, entry, estimates, truth)
                if view is not None:
                    view.add_step(node, moment, entry, estimates, matches)
                if moment < latest - MAX_SKIPPED_STEPS * scenario.period:  # a new run
                    steps, latest = 0, -math.inf
                steps, latest = steps + (moment > latest), max(latest, moment)
                yield from estimates
            if view is not None:
                view.draw()
            if steps and time.monotonic() - said > (LOG_LINE if line.disable else BATCH):
                text, said = ', '.join([f'step {steps}', *network.progress()]), time.monotonic()
                if cut_off := listener.connectivity.cut_off():
                    text += f'; cut off: {", ".join(cut_off)}'
                if line.disable:
                    print(text, file=sys.stderr, flush=True)
                else:
                    line.set_description_str(text)
    if not steps:
        raise _NothingHeardError

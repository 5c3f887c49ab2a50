"""`cfdpf demo`: the real ROS 2 network and the simulator, on this machine's loopback."""

from __future__ import annotations

import argparse
import os

from cfdpf_ros.cli.run import add_shared_arguments, plan_of
from cfdpf_ros.launching.discovery import on_loopback
from cfdpf_ros.launching.supervisor import launch
from cfdpf_ros.machine import has_display
from cfdpf_ros.scenario.bundled import bundled_names

STEPS = 60
#: By then the target of `bot` has crossed the field, and some of the `crowd` have come and gone.
OWN_STEPS = {'bot': 30, 'crowd': 200}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument(
        'scenario',
        metavar='NAME',
        nargs='?',
        default='bot',
        help=f'{", ".join(bundled_names())}, or a scenario file (default: bot)',
    )
    defaults = ', '.join(f'{steps} for {name}' for name, steps in OWN_STEPS.items())
    parser.add_argument(
        '--steps',
        metavar='N',
        type=int,
        help=f'steps to run; 0 for until Ctrl-C (default: {defaults}, else {STEPS})',
    )
    parser.add_argument('--headless', action='store_true', help='do not open the live plot')
    add_shared_arguments(parser)


def run(args: argparse.Namespace) -> int:
    """Run the demo to its summary."""
    steps = OWN_STEPS.get(args.scenario, STEPS) if args.steps is None else args.steps
    plan = plan_of(args, simulate=True, steps=steps, view=has_display() and not args.headless)
    return launch(plan, on_loopback(os.environ))

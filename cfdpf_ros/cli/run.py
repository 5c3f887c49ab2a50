"""`cfdpf run`: the ROS 2 nodes of a deployment, fed by devices, the simulator or a recording."""

from __future__ import annotations

import argparse
import os
from dataclasses import fields
from pathlib import Path
from typing import Any

from cfdpf_ros.cli.options import add_gate, add_scenario
from cfdpf_ros.errors import InputError
from cfdpf_ros.launching.plan import Plan, split_names
from cfdpf_ros.launching.supervisor import launch
from cfdpf_ros.scenario.bundled import find_scenario

#: Options that mean nothing without another one.
NEEDS = {'steps': 'simulate', 'odometry': 'replay', 'rate': 'replay'}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add_scenario(parser)
    add = parser.add_argument
    add('--sensors', metavar='A,B', type=split_names, help='those of this host (default: all)')
    add('--out', metavar='F', type=Path, help='write the track table here at the end')
    add('--centralized', action='store_true', help='also run the centralized filter, to compare')
    add('--namespace', metavar='NS', default='', help='the namespace of all nodes and topics')
    add(
        '--use-sim-time',
        action='store_true',
        default=None,
        help='follow /clock, which the simulator or the replay then publishes. A replay does so '
        'by itself for a --rate other than 1, or for a prior that is timed away from its start',
    )
    add_shared_arguments(parser)

    feed = parser.add_argument_group('instead of real sensors')
    choose = feed.add_mutually_exclusive_group().add_argument
    choose('--simulate', action='store_true', help='simulate the targets and the readings')
    choose('--replay', metavar='BEARINGS', type=Path, help='play a table or a bag of bearings')
    add = feed.add_argument
    add('--steps', metavar='N', type=int, help='steps to simulate (default: until Ctrl-C)')
    add('--odometry', metavar='F', type=Path, help='a table or a bag (default: that of --replay)')
    add('--truth', metavar='F', type=Path, help='true positions to score against: a table or a bag')
    add_gate(add)
    add('--rate', metavar='R', type=float, help='play at R times real time (default: 1)')


def add_shared_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments that `cfdpf demo` has too."""
    parser.add_argument(
        '--record', metavar='DIR', type=Path, help='record the run as a bag in this new folder'
    )
    parser.add_argument(
        '--seed', metavar='N', type=int, default=0, help='seeds the random numbers (default: 0)'
    )
    parser.add_argument(
        '--sensors-per-process',
        metavar='N',
        type=int,
        default=1,
        help='sharing a process saves memory and time (default: 1)',
    )


def run(args: argparse.Namespace) -> int:
    """Run the nodes until the feed ends or Ctrl-C, under the user's own discovery settings."""
    for option, needed in NEEDS.items():
        if getattr(args, option) is not None and not getattr(args, needed):
            raise InputError(f'--{option} needs --{needed}')
    if args.truth and args.simulate:
        raise InputError('--truth does not go with --simulate, which makes its own')
    if args.gate and not (args.truth or args.simulate):
        raise InputError('--gate needs --truth or --simulate')
    return launch(plan_of(args), os.environ)


def plan_of(args: argparse.Namespace, **more: Any) -> Plan:
    """Return the plan in which each option that was given sets the field of its name."""
    given = {each.name: getattr(args, each.name, None) for each in fields(Plan)}
    given['scenario'] = find_scenario(args.scenario)
    return Plan(**{name: value for name, value in given.items() if value is not None} | more)

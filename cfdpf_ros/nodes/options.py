"""What each program can be told, as a command-line argument or as a ROS parameter alike."""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from typing import NamedTuple

from cfdpf_ros.limits import DEFAULT_GATE


class Option(NamedTuple):
    """One setting. Its default gives its type."""

    name: str
    default: str | bool | int | float
    description: str
    #: Whether it must be given. On the command line it then needs no flag.
    required: bool = False


SCENARIO = Option('scenario', '', 'The scenario file.', required=True)
SEED = Option('seed', 0, 'The seed of the random numbers.')
TRUTH = Option('truth', '', 'A table or a bag of true positions.')
MARKERS = Option('markers', True, 'Whether to draw markers while someone subscribes to them.')
MONITORED = Option('monitored', False, 'Whether to wait for a monitor that is not there yet.')

#: Each program's summary and options.
PROGRAMS = {
    'sensor': (
        'Run the three nodes of each named sensor.',
        (
            SCENARIO,
            Option('name', '', 'The sensors to run, separated by commas.', required=True),
            SEED,
            MARKERS,
            Option('fed', False, 'Whether a simulator or a replay is to come, however late.'),
        ),
    ),
    'simulator': (
        'Move the targets and feed the sensors.',
        (
            SCENARIO,
            Option('steps', 0, 'How many steps to run; 0 runs until Ctrl-C.'),
            Option('repeat', False, 'Whether to start over when a target leaves the area.'),
            SEED,
            MARKERS,
            MONITORED,
        ),
    ),
    'replay': (
        'Feed the sensors from a recording.',
        (
            SCENARIO,
            Option('bearings', '', 'A table or a bag of bearings.', required=True),
            Option('odometry', '', "A table or a bag of odometry. Default: the bearings' bag."),
            TRUTH,
            Option('rate', 1.0, 'The speed, as a multiple of real time. It needs use_sim_time.'),
            MARKERS,
            MONITORED,
        ),
    ),
    'centralized': (
        'Run one filter on the bearings of all sensors, as a baseline.',
        (SCENARIO, SEED),
    ),
    'monitor': (
        'Follow the estimates of all sensors, and sum them up at Ctrl-C.',
        (
            SCENARIO,
            Option('out', '', 'Where to write the track table.'),
            Option('record', '', 'A new folder in which to record a bag.'),
            TRUTH,
            Option('view', False, 'Whether to draw a live plot.'),
            Option(
                'gate',
                DEFAULT_GATE,
                'Within how many metres a track of a kind is on a true target.',
            ),
        ),
    ),
    'marker_relay': ("Gather all nodes' markers into one message, for RViz.", ()),
}


def parse(argv: Sequence[str]) -> argparse.Namespace:
    """Return the program and the options given before `--ros-args`; the others are None."""
    own = argv[: argv.index('--ros-args')] if '--ros-args' in argv else argv
    parser = argparse.ArgumentParser(prog='cfdpf_ros', description='The ROS 2 programs.')
    programs = parser.add_subparsers(dest='program', required=True)
    for program, (summary, options) in PROGRAMS.items():
        arguments = programs.add_parser(
            program,
            help=summary,
            description=summary,
            epilog='Each is also a ROS parameter: --ros-args -p NAME:=VALUE.',
        )
        for name, default, description, required in options:
            if required:
                arguments.add_argument(name, nargs='?', help=description)
            elif isinstance(default, bool):
                action = argparse.BooleanOptionalAction
                arguments.add_argument(f'--{name}', action=action, help=description)
            else:
                arguments.add_argument(f'--{name}', type=type(default), help=description)
    return parser.parse_args(own)

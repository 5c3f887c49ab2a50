"""Nodes with few DDS endpoints, and their parameters."""

from __future__ import annotations

from argparse import Namespace
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.exceptions import InvalidParameterTypeException
from rclpy.node import Node
from rclpy.parameter import Parameter

from cfdpf_ros.errors import InputError
from cfdpf_ros.nodes.loop import Loop
from cfdpf_ros.nodes.options import PROGRAMS
from cfdpf_ros.scenario.description import Scenario
from cfdpf_ros.scenario.reader import read_scenario


def lean(*, public: bool, use_sim_time: bool | None = None) -> dict[str, Any]:
    """Return arguments for a Node. Only a `public` one has rosout and parameter services.

    Every process must discover every endpoint of every other, so each one slows the start.
    """
    overrides = [Parameter('start_type_description_service', value=False)]
    if use_sim_time is not None:
        overrides.append(Parameter('use_sim_time', value=use_sim_time))
    return {
        'enable_rosout': public,
        'start_parameter_services': public,
        'parameter_overrides': overrides,
    }


def open_node(loop: Loop, given: Namespace) -> tuple[Node, Namespace, Scenario]:
    """Make the one node of a program, and read its parameters and its scenario."""
    node = Node(given.program, **lean(public=True))
    loop.add(node)
    options = declare(node, given)
    return node, options, read_scenario(options.scenario)


def declare(node: Node, given: Namespace) -> Namespace:
    """Declare the program's parameters and return their values. Those `given` come first."""
    values = Namespace(program=given.program)
    for name, default, description, required in PROGRAMS[given.program][1]:
        value = getattr(given, name)
        descriptor = ParameterDescriptor(description=description, read_only=True)
        descriptor.dynamic_typing = isinstance(default, float)  # so that rate:=2 will do
        try:
            value = node.declare_parameter(
                name, default if value is None else value, descriptor, value is not None
            ).value
            value = type(default)(value)
        except (InvalidParameterTypeException, TypeError, ValueError):
            words = {str: 'text', bool: 'true or false', int: 'a whole number', float: 'a number'}
            raise InputError(f'the parameter {name} must be {words[type(default)]}') from None
        if required and not value:
            raise InputError(f'give {name} as an argument, or with --ros-args -p {name}:=...')
        if isinstance(value, int) and not 0 <= value < 2**63:
            raise InputError(f'{name} must be between 0 and 2^63, not {value}')
        setattr(values, name, value)
    return values

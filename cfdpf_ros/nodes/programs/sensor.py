"""The nodes of one or more sensors."""

from __future__ import annotations

import gc
from argparse import Namespace

from rclpy.node import Node

from cfdpf_ros.launching.plan import chosen_sensors, split_names
from cfdpf_ros.nodes.loop import Loop
from cfdpf_ros.nodes.parameters import declare, lean
from cfdpf_ros.nodes.station.station import Station
from cfdpf_ros.scenario.reader import read_scenario


def run(loop: Loop, given: Namespace) -> None:
    """Run until interrupted."""
    # The real nodes' namespaces depend on parameters, which only a node can read.
    scout = Node('sensor', **lean(public=False))
    try:
        options = declare(scout, given)
        scenario = read_scenario(options.scenario)
        names = chosen_sensors(split_names(options.name), scenario.sensors, options.scenario)
        stations = [
            Station(loop, scenario, name, options, scout)
            for name in names
            if not loop.interrupted()
        ]
    finally:
        scout.destroy_node()
    for station in stations:
        station.sensor.listen(expects_feed=options.fed)
    gc.freeze()  # or a full collection, walking all that ROS has imported, delays a round
    loop.sleep()

"""The simulated world, in real time."""

from __future__ import annotations

import itertools
import math
from argparse import Namespace
from collections.abc import Iterator

from rclpy.node import Node
from std_msgs.msg import Float64

from cfdpf_ros.evaluation.simulation.world import World
from cfdpf_ros.nodes import topics
from cfdpf_ros.nodes.loop import Loop
from cfdpf_ros.nodes.parameters import declare, lean
from cfdpf_ros.nodes.playback.pace import OwnPace, Pace
from cfdpf_ros.nodes.playback.player import Event, Player, TrueCrowd, TrueState
from cfdpf_ros.nodes.playback.rerun import postponed
from cfdpf_ros.scenario.reader import read_scenario


def run(loop: Loop, given: Namespace) -> None:
    """Run the given number of steps, or until interrupted."""
    node = Node('simulator', **lean(public=True))
    loop.add(node)
    options = declare(node, given)
    scenario = read_scenario(options.scenario)
    repeats = options.repeat and not options.steps
    rerun = node.create_publisher(Float64, topics.RERUN, topics.OUTPUT)
    player = Player(loop, node, scenario, markers=options.markers)
    player.wait_for_sensors(monitored=options.monitored)

    if loop.simulated and not node.count_publishers('/clock'):
        world = World(scenario, options.seed)
        if world.time < 0:  # ROS has no such times
            world = World(scenario, options.seed, 0.0)
        pace: Pace = OwnPace(loop, node, scenario, world.time)
        loop.sleep(1.0)  # for the sensors to find the clock
    else:
        while not loop.now() and not loop.interrupted():
            loop.turn()
        start = math.ceil(loop.now() / scenario.period) * scenario.period
        world, pace = World(scenario, options.seed, start), Pace(loop)

    first = world.time
    for lap in itertools.count(1):
        player.play(_events(world, options.steps, repeats), pace)
        if not repeats or loop.interrupted():
            return
        # The player has waited until every step was fused, so nothing of the last run is under way.
        node.get_logger().info('a target has left the area; starting over')
        start = (math.ceil(max(loop.now(), world.time) / scenario.period) + 1) * scenario.period
        rerun.publish(Float64(data=start - first))
        world = World(postponed(scenario, start - first), options.seed + lap, start)


def _events(world: World, steps: int, stay_inside: bool) -> Iterator[Event]:
    """Yield what happens in `steps`, or until a declared target leaves the area."""
    area, inside = world.scenario.area, set[str]()
    for _ in range(steps) if steps else itertools.count():
        time, states, readings, odometry = world.step()
        declared = {name: state for name, state in states.items() if name in world.scenario.targets}
        if stay_inside and area:
            before, inside = inside, {n for n, each in declared.items() if area.contains(*each[:2])}
            if before - inside:
                return
        yield from odometry
        yield from readings
        yield from (TrueState(time, target, state) for target, state in declared.items())
        for kind in world.scenario.kinds:
            crowd = {name: state for name, state in states.items() if name.startswith(f'{kind}/')}
            yield TrueCrowd(time, kind, crowd)

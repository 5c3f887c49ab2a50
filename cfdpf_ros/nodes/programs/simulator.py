"""The simulated world, in real time."""

from __future__ import annotations

import itertools
import math
from argparse import Namespace
from collections.abc import Iterator

from std_msgs.msg import Float64

from cfdpf_ros.evaluation.simulation.world import World
from cfdpf_ros.nodes import topics
from cfdpf_ros.nodes.loop import Loop
from cfdpf_ros.nodes.parameters import open_node
from cfdpf_ros.nodes.playback.pace import OwnPace, Pace
from cfdpf_ros.nodes.playback.player import Event, Player, TrueStates
from cfdpf_ros.nodes.playback.rerun import postponed


def run(loop: Loop, given: Namespace) -> None:
    """Run the given number of steps, or until interrupted."""
    node, options, scenario = open_node(loop, given)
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
    area, declared, inside = world.scenario.area, world.scenario.targets, set[str]()
    for _ in range(steps) if steps else itertools.count():
        time, states, readings, odometry = world.step()
        if stay_inside and area:
            before = inside
            inside = {n for n, each in states.items() if n in declared and area.contains(*each[:2])}
            if before - inside:
                return
        yield from odometry
        yield from readings
        for entry in world.scenario.targets_and_kinds:
            own = {name: each for name, each in states.items() if name.partition('/')[0] == entry}
            yield TrueStates(time, entry, own)

"""What one sensor shows in RViz."""

from __future__ import annotations

import math
from collections.abc import Iterator

from visualization_msgs.msg import Marker

from cfdpf_ros.display.scene import Scene
from cfdpf_ros.nodes.adapters.markers import MAX_PATH, Pen
from cfdpf_ros.nodes.canvas import Canvas
from cfdpf_ros.nodes.following import follow_declared
from cfdpf_ros.nodes.outputs import Steps
from cfdpf_ros.nodes.station.fusion_filter import FusionFilterNode
from cfdpf_ros.nodes.station.local_filter import LocalFilterNode
from cfdpf_ros.scenario.description import Scenario, Target


class Drawing:
    """Every sensor draws itself, its links, rays and ellipses; a target's host draws the rest.

    Only this reads other sensors' positions from the scenario. No filter sees them.
    """

    def __init__(
        self, scenario: Scenario, root: str, local: LocalFilterNode, fusion: FusionFilterNode
    ) -> None:
        self._inputs, self._engine = local.bearings, fusion.engine
        self._sensor, self._period = self._engine.view.sensor, scenario.period
        current, name = self._engine.tracks.seen_through(scenario), self._sensor.name
        self._scene, self._pen = Scene(current, MAX_PATH, name), Pen(current)
        self._canvas = Canvas(fusion, root, scenario.period, self._markers)
        is_host = self._engine.view.is_first or any(self._engine.view.hosted.values())
        self._ground = list(self._pen.ground()) if is_host else []
        self._now, self._end = 0.0, math.inf
        follow_declared(self._engine.tracks, self._serve)

    def update(self, steps: Steps, now: float) -> None:
        """Note the steps that were fused, if any, and draw if it is time."""
        readings = self._inputs.latest
        is_resumed = self._canvas.is_final and any(each.time > self._end for each in readings)
        if now < self._now - self._period or is_resumed:
            self.clear()
        self._now = now
        for time, estimates in steps:
            if time <= self._end:
                for estimate in estimates:
                    self._scene.note(estimate)
                if self._canvas.takes(time):
                    self._scene.show(self._sensor.name, estimates)
        self._canvas.update()

    def hold(self, end: float) -> None:
        """Keep the picture of the step at `end`, where a playback ends. Later steps only coast."""
        self._end = end + self._period / 2
        self._canvas.keep(True)

    def break_path(self, target: str) -> None:
        """Leave a gap in a target's path."""
        if track := self._scene.tracks.get(target):
            track.trail.break_off()

    def hide(self) -> None:
        """Show no estimate until there is a new one. The paths of declared targets will go on."""
        self._scene.show(self._sensor.name, ())

    def clear(self) -> None:
        """Forget all targets, as for a new run."""
        self._scene.clear()
        self._end = math.inf
        self._canvas.keep(False)

    def _serve(self, target: Target) -> Iterator[None]:
        yield  # it enters the scene with its first estimate
        self._scene.remove(target.name)
        self._canvas.touch()

    def _markers(self) -> Iterator[Marker]:
        scene, pen, name, now = self._scene, self._pen, self._sensor.name, self._now
        if carrier := self._inputs.carrier.history.at(now, math.inf):
            scene.carried[name] = self._sensor.pose_on(carrier.planar, carrier.z)
        yield from self._ground
        poses = scene.poses([name, *self._engine.fusion.neighbours_heard(now)])
        if pose := poses.pop(name, None):
            yield from pen.sensor(name, pose)
            ends = [end[:3] for other in poses.values() for end in (pose, other)]
            yield pen.draw('links', name, ends)
            yield pen.rays(name, scene.rays(self._inputs.latest, now))
        yield from pen.tracks(name, scene)

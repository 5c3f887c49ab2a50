"""Shapes for RViz, in one namespace for each sort of thing."""

from __future__ import annotations

import colorsys
import math
import zlib
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from geometry_msgs.msg import Point, Vector3
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker

from cfdpf_ros.display.layout import RISES, Extent, label_of, rises_of
from cfdpf_ros.display.rays import Ray
from cfdpf_ros.display.scene import Scene, outline
from cfdpf_ros.inference.cloud import Cloud
from cfdpf_ros.models.geometry import Pose
from cfdpf_ros.models.space import Pose3
from cfdpf_ros.nodes.adapters.estimates import pose_of, target_of
from cfdpf_ros.scenario.description import Scenario
from cfdpf_ros.tracking.belief import Status
from cfdpf_ros.tracking.results import Estimate

#: The particles of one target in a picture, and those that the targets of all kinds share.
MAX_PARTICLES, CROWD_PARTICLES = 300, 600
MAX_PATH = 500
#: With more sensors or landmarks than this, their names would hide the picture.
MAX_NAMES = 50
#: Pixels: the radius of a target's body, and the gap between it and the end of a ray.
BODY, GAP = 15, 5
#: A body has no nose while the standard deviation of its heading is more than this.
VAGUE_HEADING = math.radians(45)
#: RViz draws in single precision, so points are relative to the nearest multiple of this.
TILE = 8192.0

Colour = tuple[float, float, float]
WHITE, STEEL, SAND = (1.0, 1.0, 1.0), (0.55, 0.66, 0.8), (0.8, 0.76, 0.66)
#: The first targets' colours: Okabe and Ito's hues, brightened for a dark background.
PALETTE = (
    (1.0, 0.65, 0.1),
    (0.25, 0.78, 1.0),
    (1.0, 0.5, 0.8),
    (0.1, 0.85, 0.55),
    (0.97, 0.92, 0.3),
    (1.0, 0.38, 0.25),
)


class Style(NamedTuple):
    """How the markers of one namespace look."""

    shape: int
    pixels: float
    #: A higher layer covers a lower one.
    layer: int
    #: None for the colour of the target.
    colour: Colour | None = None
    opacity: float = 1.0
    #: The share of white in the colour, which sets it off against the target's own path.
    tint: float = 0.0


STYLES = {
    'area': Style(Marker.LINE_STRIP, 1.5, 0, STEEL, 0.45),
    'links': Style(Marker.LINE_LIST, 1.2, 0, STEEL, 0.3),
    'rays': Style(Marker.LINE_LIST, 1.2, 1, SAND, 0.75),
    'landmarks': Style(Marker.POINTS, 11, 2, SAND),
    'sensors': Style(Marker.SPHERE_LIST, 13, 2, STEEL),
    'estimated_paths': Style(Marker.LINE_STRIP, 4, 2, opacity=0.85),
    'true_paths': Style(Marker.LINE_STRIP, 1.2, 3, WHITE),
    'particles': Style(Marker.POINTS, 1.6, 4, opacity=0.6, tint=0.3),
    'ellipses': Style(Marker.LINE_STRIP, 1, 5, opacity=0.9, tint=0.55),
    'bodies': Style(Marker.LINE_STRIP, 2.5, 6),
    'true_positions': Style(Marker.LINE_LIST, 1.6, 7, WHITE),
    'names': Style(Marker.TEXT_VIEW_FACING, 14, 8, STEEL),
    'landmark_names': Style(Marker.TEXT_VIEW_FACING, 14, 8, SAND),
    'target_names': Style(Marker.TEXT_VIEW_FACING, 18, 9),
}


class Pen:
    """Makes the markers of a scenario, at a size that suits the view of its scene."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        centre, self._pixel = Extent.of(scenario)
        #: Metres between layers, which beside a target that flies would look like heights.
        self._layer = self._pixel * (not scenario.has_flyers)
        self._x, self._y = (TILE * round(value / TILE) for value in centre)
        self._header = Header(frame_id=scenario.frame)  # no stamp: RViz takes the latest transform
        self._colours = {name: _colour(number) for number, name in enumerate(scenario.targets)}
        sensors, landmarks = (
            each if len(each) <= MAX_NAMES else {}
            for each in (scenario.sensors, scenario.landmarks)
        )
        fixed = {name: place for name in sensors if (place := scenario.sensors[name].position)}
        fixed |= {name: scenario.landmarks[name] for name in landmarks}
        #: The pixels up to the name of each sensor and landmark that gets one.
        self._rises = dict.fromkeys(sensors, RISES[0]) | rises_of(fixed, self._pixel)
        #: The more there are in a namespace, the fainter each is.
        self._crowds = {
            'links': sum(map(len, scenario.links.values())) / 12,
            'rays': len(scenario.sensors) * (len(scenario.targets) + 5 * len(scenario.kinds)) / 5,
            'ellipses': len(scenario.sensors) / 4,
        }

    def draw(
        self, ns: str, owner: str, points: Iterable[Sequence[float]] = (), target: str = ''
    ) -> Marker:
        """Return a marker that replaces the last of this `ns` and owner. Points may have a z."""
        style = STYLES[ns]
        width = style.pixels * self._pixel
        marker = Marker(
            header=self._header,
            ns=ns,
            id=zlib.crc32(owner.encode()) >> 1,
            type=style.shape,
            scale=Vector3(x=width, y=width, z=width),
            color=self._rgba(ns, target or owner),
            points=[Point(x=x - self._x, y=y - self._y, z=float(sum(z))) for x, y, *z in points],
        )
        origin = marker.pose.position
        origin.x, origin.y, origin.z = self._x, self._y, style.layer * self._layer
        return marker

    def ground(self) -> Iterator[Marker]:
        """Yield the outline of the area, and the landmarks with their names."""
        if area := self._scenario.area:
            corners = [(area.x[i], area.y[j]) for i, j in ((0, 0), (1, 0), (1, 1), (0, 1))]
            yield self.draw('area', '', [corners[i // 2 % 4] for i in range(1, 9)])
        if landmarks := self._scenario.landmarks:
            yield self.draw('landmarks', '', landmarks.values())
        for name, place in landmarks.items():
            if name in self._rises:
                yield self._label('landmark_names', name, place, self._rises[name])

    def sensor(self, name: str, pose: Pose3) -> Iterator[Marker]:
        """Yield a sensor and its name. One that rides on a target leaves the room to the target."""
        if self._scenario.sensors[name].mounted_on is None:
            yield self.draw('sensors', name, [pose[:3]])
            if name in self._rises:
                yield self._label('names', name, pose[:3], self._rises[name])

    def rays(self, owner: str, rays: Iterable[Ray]) -> Marker:
        """Return the rays of one sensor.

        A ray has its target's colour, fades in along its way, and stops short of the body.
        """
        ends, colours = [], []
        for target, start, direction, distance in rays:
            pixels = 300 if distance is None else max(distance / self._pixel - BODY - GAP, 0)
            ends += [start, (start + pixels * self._pixel * direction).tolist()]
            colours += [self._rgba('rays', target, 0.25), self._rgba('rays', target)]
        marker = self.draw('rays', owner, ends)
        marker.colors = colours
        return marker

    def tracks(self, node: str, scene: Scene) -> Iterator[Marker]:
        """Yield a node's ellipses, and all else of the targets that it hosts."""
        shown = [(scene.tracks[each.target], each) for each in scene.estimates()]
        crowd = sum(bool(track.target.kind) for track, _ in shown)
        for (target, subject, host, trail), estimate in shown:
            name = target.name
            yield self.ellipse(f'{node}/{name}', estimate)
            if host == node:
                yield from self.target(estimate)
                for number, piece in enumerate(trail.tracked_pieces()):
                    if len(piece) > 1:
                        points = map(subject.point, piece)
                        yield self.draw('estimated_paths', f'{name}/{number}', points, name)
                if estimate.cloud is not None:
                    share = math.ceil(CROWD_PARTICLES / crowd) if target.kind else MAX_PARTICLES
                    yield self.particles(name, estimate.cloud, share)

    def target(self, estimate: Estimate) -> Iterator[Marker]:
        """Yield a target's body and name. Neither claims more than the estimate knows."""
        name = estimate.target
        pose, covariance = pose_of(estimate, target_of(name, self._scenario).motion)
        has_heading = covariance[2, 2] <= VAGUE_HEADING**2
        is_path_above = has_heading and math.sin(pose.yaw) < -0.5
        place = self._scenario.subject(name).point(estimate.mean)
        label = self._label('target_names', name, place, (-2.6 if is_path_above else 2.6) * BODY)
        label.text = label_of(name, self._scenario)
        if estimate.status != Status.TRACKING:
            label.text += f' ({estimate.status.name.lower()})'
        yield label
        if estimate.status != Status.LOST:
            radius = BODY * self._pixel
            corner = 1.0 if has_heading else 0.0  # where the nose begins
            angles = np.linspace(corner, math.tau - corner, 21).tolist()
            ring = [Pose(radius * math.cos(angle), radius * math.sin(angle)) for angle in angles]
            tip = [Pose(radius / math.cos(corner))] if corner else []
            body = map(pose.compose, [*tip, *ring, *tip])
            yield self.draw('bodies', name, ((x, y, place[2]) for x, y, _ in body))

    def truth(self, scene: Scene) -> Iterator[Marker]:
        """Yield each true path, with a cross at its end."""
        arms = 5 * self._pixel * np.array([[-1, 0, 0], [1, 0, 0], [0, -1, 0], [0, 1, 0]])
        for name, path in scene.true_paths().items():
            yield self.draw('true_positions', name, (path[-1] + arms).tolist())
            if len(path) > 1:
                yield self.draw('true_paths', name, np.array(path).tolist())

    def ellipse(self, owner: str, estimate: Estimate) -> Marker:
        """Return the 95% ellipse of the position, or the three main sections of its ellipsoid."""
        states = outline(estimate.mean[: 2 + estimate.has_z], estimate.covariance).T.tolist()
        points = map(self._scenario.subject(estimate.target).point, states)
        return self.draw('ellipses', owner, points, estimate.target)

    def particles(self, target: str, cloud: Cloud, most: int = MAX_PARTICLES) -> Marker:
        """Return a sample of the particles, chosen by weight."""
        count = min(cloud.size, most, MAX_PARTICLES)
        chosen = cloud.weights.cumsum().searchsorted((np.arange(count) + 0.5) / count)
        states = cloud.particles[:3, chosen].T.tolist()
        return self.draw('particles', target, map(self._scenario.subject(target).point, states))

    def _rgba(self, ns: str, target: str, share: float = 1.0) -> ColorRGBA:
        style = STYLES[ns]
        is_fixed = style.colour is not None and ns != 'rays'
        colour = (None if is_fixed else self._colour_of(target)) or style.colour or WHITE
        r, g, b = (part + style.tint * (1 - part) for part in colour)
        opacity = share * style.opacity / math.sqrt(max(self._crowds.get(ns, 1), 1))
        return ColorRGBA(r=r, g=g, b=b, a=opacity)

    def _colour_of(self, name: str) -> Colour | None:
        """Return a target's colour. If the scenario lacks it, any node finds it from its name."""
        if name not in self._scenario.targets and '/' not in name:
            return None
        hue = zlib.crc32(name.encode()) / 2**32
        return self._colours.get(name) or colorsys.hsv_to_rgb(hue, 0.5, 1.0)

    def _label(self, ns: str, name: str, place: Sequence[float], above: float) -> Marker:
        marker = self.draw(ns, name)
        marker.text = name
        marker.scale.x *= 0.3  # RViz takes this for the width of a space
        marker.pose.position.x = float(place[0])
        marker.pose.position.y = float(place[1] + above * self._pixel)
        marker.pose.position.z += sum(place[2:])
        return marker


def _colour(number: int) -> Colour:
    if number < len(PALETTE):
        return PALETTE[number]
    return colorsys.hsv_to_rgb(number * (math.sqrt(5) - 1) / 2 % 1, 0.55, 1.0)  # never repeats

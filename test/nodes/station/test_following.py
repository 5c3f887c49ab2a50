"""A station's topics, tf, markers and diagnostics follow its table while it runs."""

import math
import time
from dataclasses import replace

import numpy as np
import pytest
import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from scenes import PRIOR, hall, room
from visualization_msgs.msg import Marker, MarkerArray

from cfdpf_ros.models import motion
from cfdpf_ros.msg import Bearing, TrackArray
from cfdpf_ros.nodes.adapters.basics import to_header
from cfdpf_ros.nodes.loop import Loop
from cfdpf_ros.nodes.options import parse
from cfdpf_ros.nodes.parameters import declare
from cfdpf_ros.nodes.station.station import Station
from cfdpf_ros.scenario.description import Target
from cfdpf_ros.tracking.results import Estimate

GUEST = Target('guest', motion.Odometry(1, 1, 1), tf_topic='guest/tf')
#: What a robot has at its host, besides what all targets share.
OWN = {'a/estimate/guest', 'a/pose/guest', 'a/prediction/guest', 'guest/initialpose'}
HOSTED = {'guest/odom', 'guest/tf', 'guest/tf_static'}


class Site:
    """The sensor 'a' in this process, and a node that watches it."""

    def __init__(self, loop, scenario, root):
        self.loop, self.root, self.node = loop, root, rclpy.create_node('user', namespace=root)
        loop.add(self.node)
        options = declare(self.node, parse(['sensor', 'unread.yaml', 'a']))
        self.station = Station(loop, scenario, 'a', options, self.node)
        self.table = self.station.fusion.engine.tracks
        self._markers = self.collect(MarkerArray, 'markers')
        self._reports = self.collect(DiagnosticArray, 'diagnostics')

    def collect(self, type_, topic):
        messages = []
        self.node.create_subscription(type_, topic, lambda each: messages.append(each), 100)
        return messages

    def until(self, condition, meanwhile=lambda: None):
        deadline = time.monotonic() + 60
        while not condition():
            assert time.monotonic() < deadline
            meanwhile()
            self.loop.sleep(0.05)

    def topics(self, word):
        """Return the topics with this word on which the sensor publishes or listens."""
        node = self.node
        return {
            topic.removeprefix(f'{self.root}/')
            for topic, _ in node.get_topic_names_and_types()
            for ask in (node.get_publishers_info_by_topic, node.get_subscriptions_info_by_topic)
            if word in topic and any(each.node_name != 'user' for each in ask(topic))
        }

    def names(self):
        """Return the targets' names that a viewer is left with."""
        last = {(m.ns, m.id): m for array in self._markers for m in array.markers}.values()
        return {m.text.split()[0] for m in last if (m.ns, m.action) == ('target_names', Marker.ADD)}

    def reported(self):
        return {pair.key for report in self._reports[-1:] for pair in report.status[0].values}


@pytest.fixture
def site_of(tf2_msgs, monkeypatch, request):
    monkeypatch.setattr('cfdpf_ros.nodes.transforms.TFMessage', tf2_msgs.TFMessage)
    rclpy.init(args=[])
    loop = Loop(lambda: False)
    yield lambda scenario: Site(loop, scenario, f'/following{abs(hash(request.node.name))}')
    loop.close()
    rclpy.shutdown()


@pytest.fixture
def fed(site_of, monkeypatch):
    """A site whose every step has an estimate of each name in `site.said`, and of no other."""
    site = site_of(hall(period=0.2, targets=room().targets))
    engine, site.said = site.station.fusion.engine, []

    def advance(now):
        output = engine.fusion.advance([], now)
        step = math.floor(now / 0.2) * 0.2
        sizes = {name: 3 if name == 'guest' else 4 for name in site.said}
        estimates = [Estimate(step, 'a', n, np.ones(k), np.eye(k) / 99) for n, k in sizes.items()]
        return output._replace(estimates=estimates, times=(step,))

    monkeypatch.setattr(engine, 'advance', advance)
    return site


def test_a_robot_that_the_scenario_lacks_gets_its_outputs_and_loses_them(fed, tf2_msgs):
    tracks, estimates = (
        fed.collect(TrackArray, 'a/tracks'),
        fed.collect(Odometry, 'a/estimate/guest'),
    )
    transforms = fed.collect(tf2_msgs.TFMessage, 'guest/tf')
    wheels = fed.node.create_publisher(Odometry, 'guest/odom', 10)
    fed.said += ['tag', 'guest']
    for _ in range(2):
        fed.until(lambda: tracks and [each.target for each in tracks[-1].tracks] == ['tag'])
        fed.until(lambda: fed.names() == {'tag'} and not fed.topics('guest'))
        fed.until(lambda: 'tag: state' in fed.reported() and 'guest: state' not in fed.reported())
        for each in estimates, transforms:
            each.clear()
        fed.loop.sleep(0.5)  # in which a correction would have been repeated
        assert not estimates + transforms

        fed.table.add(GUEST)
        fed.until(
            lambda: estimates and transforms,
            lambda: wheels.publish(Odometry(header=to_header(time.time(), 'wheels'))),
        )
        assert estimates[-1].child_frame_id == 'guest/base_link'
        (correction,) = transforms[-1].transforms
        assert (correction.child_frame_id, correction.transform.translation.x) == ('wheels', 1)
        fed.until(lambda: [each.target for each in tracks[-1].tracks] == ['tag', 'guest'])
        fed.until(lambda: fed.names() == {'tag', 'guest'} and 'guest: state' in fed.reported())
        assert fed.topics('guest') == OWN | HOSTED
        fed.table.remove('guest')
    fed.until(lambda: not fed.topics('guest'))


def test_only_its_host_reads_the_odometry_and_draws_the_body_of_a_new_robot(fed):
    estimates = fed.collect(Odometry, 'a/estimate/guest')
    fed.table.add(replace(GUEST, host='b'))
    fed.said += ['tag', 'guest']
    fed.until(lambda: estimates and fed.names())
    assert (fed.topics('guest'), fed.names()) == (OWN, {'tag'})


def test_a_target_of_a_kind_has_no_topics_and_shows_only_with_an_estimate(fed):
    tracks = fed.collect(TrackArray, 'a/tracks')
    for name in 'person/1', 'person/2':
        fed.table.add(hall().target(name))
    fed.said.append('person/1')
    fed.until(lambda: tracks and fed.names() == {'#1'} and fed.reported())
    assert [each.target for each in tracks[-1].tracks] == ['person/1']
    assert not fed.topics('person')
    assert [key for key in fed.reported() if 'person' in key] == ['person: tracks']


def test_the_plain_initial_pose_goes_to_whichever_target_is_the_only_one(fed):
    placed, fusion = [], fed.station.fusion
    fusion.on_placed = placed.append
    poses = fed.node.create_publisher(PoseWithCovarianceStamped, 'initialpose', 10)
    fed.table.remove('tag')
    fed.table.add(GUEST)
    fed.until(lambda: placed, lambda: poses.publish(PoseWithCovarianceStamped()))
    assert placed[0] == 'guest'


def test_the_filters_own_estimates_stop_and_return_with_their_target(site_of):
    scenario = room({'a': (0.0, 0.0)}, prior=replace(PRIOR, time=None), period=0.1)
    site = site_of(scenario)
    estimates, tracks = (
        site.collect(Odometry, 'a/estimate/tag'),
        site.collect(TrackArray, 'a/tracks'),
    )
    bearings = site.node.create_publisher(Bearing, 'a/bearing', 10)

    def see():
        header = to_header(time.time(), 'a')
        bearings.publish(Bearing(header=header, target='tag', bearing=math.atan2(4, 3)))

    site.until(lambda: estimates and site.names() == {'tag'}, see)
    site.table.remove('tag')
    site.until(lambda: not (site.topics('tag') or site.names() or tracks[-1].tracks), see)
    estimates.clear()
    site.table.add(scenario.targets['tag'])
    site.until(lambda: estimates and site.names() == {'tag'} and tracks[-1].tracks, see)
    place = estimates[-1].pose.pose.position
    assert math.dist((place.x, place.y), (3, 4)) < 1


def test_a_rerun_moves_the_priors_in_the_table_and_keeps_the_publishers(fed):
    publishers = [*fed.station.fusion.publishers]
    fed.station._start_over(20.0)
    assert fed.table.targets['tag'].prior.time == PRIOR.time + 20
    assert [*fed.station.fusion.publishers] == publishers

import numpy as np
import pytest
from scenes import room

from cfdpf_ros.fusion.engine import Engine
from cfdpf_ros.models.geometry import Pose
from cfdpf_ros.models.motion import Odometry
from cfdpf_ros.nodes import topics
from cfdpf_ros.nodes.adapters.basics import from_stamp, to_transform
from cfdpf_ros.nodes.outputs import Outputs
from cfdpf_ros.nodes.station.local_filter import LocalFilterNode
from cfdpf_ros.nodes.station.tf_output import TfOutput
from cfdpf_ros.scenario.description import Target
from cfdpf_ros.tracking.belief import Status
from cfdpf_ros.tracking.results import Estimate


class Host:
    """The outputs of a sensor that hosts a tag and some robots, whose odometry frame is `odom`."""

    def __init__(self, client, kind, root, robots):
        targets = {name: Target(name, Odometry(1, 1, 1), **keys) for name, keys in robots.items()}
        engine = Engine(room(targets={**room().targets, **targets}, period=1.0).view('a'))
        context = client.node.context
        self.node = LocalFilterNode(engine, root, lambda: 0.0, context=context)
        for name in robots:
            self.node.odometry_frames[name] = 'odom'
            self.node.reckoning[name].add(1.0, Pose())
        self.tf = TfOutput(self.node, engine, root, self.node)
        self._outputs = Outputs(self.node, engine.tracks, engine.view, self.tf)
        self._client, self._messages = client, client.collect(kind, f'{root}/tf')
        client.until(lambda: self.node.count_subscribers(f'{root}/tf') == 2)

    def publish(self, target, time, status=Status.TRACKING, variance=0.01):
        """Say that the target is at x = `time`."""
        unit = np.eye(4 if target == 'tag' else 3)
        estimate = Estimate(time, 'a', target, time * unit[0], variance * unit, status=status)
        self._outputs.publish([estimate], [time], time)

    def heard(self, count):
        """Return the child frame, the stamp and x of each transform."""
        self._client.until(lambda: len(self._messages) >= count)
        return [
            (each.child_frame_id, from_stamp(each.header.stamp), each.transform.translation.x)
            for message in self._messages
            for each in message.transforms
        ]


@pytest.fixture
def host_of(tf2_msgs, client, monkeypatch):
    # The module may have been imported before tf2_msgs was built.
    monkeypatch.setattr('cfdpf_ros.nodes.transforms.TFMessage', tf2_msgs.TFMessage)
    hosts = []

    def host_of(root, **robots):
        hosts.append(Host(client, tf2_msgs.TFMessage, root, robots))
        return hosts[-1]

    yield host_of
    for host in hosts:
        host.node.destroy_node()


def test_the_transform_of_a_target_that_flies_has_its_z(host_of):
    host = host_of('/flown')
    flying = Estimate(1, 'a', 'tag', np.arange(4.0), np.eye(4), has_z=True)
    host._outputs.publish([flying], [1], 1)
    host.heard(1)
    assert host._messages[0].transforms[0].transform.translation.z == 2


def test_a_lost_target_does_not_jump_on_tf(host_of):
    host = host_of('/lost', robot={})
    for time, status in enumerate([Status.TRACKING, Status.LOST, Status.TRACKING], 1):
        host.publish('tag', time, status)
        host.publish('robot', time, status)
        host.tf.keep_alive(time)
    assert sorted(host.heard(5)) == [
        *[('odom', 3, 1), ('odom', 4, 1), ('odom', 5, 3)],
        *[('tag/base_link', 1, 1), ('tag/base_link', 3, 3)],
    ]


def test_a_correction_never_runs_out_while_a_step_waits(host_of):
    host = host_of('/waiting', robot={})
    host.publish('robot', 1)
    for now in np.arange(1, 4.1, 0.25):
        host.tf.keep_alive(now)
    assert host.heard(4) == [('odom', stamp, 1) for stamp in (3, 4, 5, 6)]


def test_a_robot_has_no_transform_until_its_heading_is_known(host_of):
    host = host_of('/unoriented', robot={})
    host.publish('robot', 1, variance=3)
    host.tf.keep_alive(2)
    assert host.tf.withheld() == ['robot']
    host.publish('robot', 2)
    assert host.heard(1) == [('odom', 4, 2)]
    assert host.tf.withheld() == []


def test_a_transform_can_be_turned_off(host_of):
    host = host_of('/off', robot={'publish_tf': False})
    host.publish('robot', 1)
    host.publish('tag', 1)
    assert host.heard(1) == [('tag/base_link', 1, 1)]


def test_robots_of_one_host_conflict_only_on_one_topic(host_of):
    host = host_of('/pair', one={}, two={'tf_topic': '/pair/tf'}, apart={'tf_topic': 'apart/tf'})
    for name in ('one', 'two', 'apart'):
        host.publish(name, 1)
    one, two = host.tf.conflicts()
    assert "'odom' on /pair/tf: the transform of one, and that of two" in one
    assert 'the transform of two, and that of one' in two


@pytest.mark.parametrize('topic', ['tf', 'tf_static'])
def test_another_writer_is_named_until_it_is_gone(host_of, client, tf2_msgs, monkeypatch, topic):
    host, name = host_of(f'/{topic}', robot={}), f'/{topic}/{topic}'
    other = client.node.create_publisher(tf2_msgs.TFMessage, name, topics.LATCHED)
    client.until(lambda: other.get_subscription_count() == 1 + (topic == 'tf'))

    def send(parent, child):
        other.publish(tf2_msgs.TFMessage(transforms=[to_transform(3, parent, child, Pose())]))

    host.publish('robot', 1)
    send('odom', 'base_link')
    host.heard(1 + (topic == 'tf'))
    assert host.tf.conflicts() == []
    send('map', '/odom')
    (conflict,) = client.until(host.tf.conflicts)
    assert f"'odom' on {name}: the transform of robot, and one from /client." in conflict
    assert host.tf.conflicts() == [conflict]
    client.node.destroy_publisher(other)
    monkeypatch.setattr('cfdpf_ros.nodes.transforms.MEMORY', 0.0)
    client.until(lambda: not host.tf.conflicts())

"""One live network under /site1, fed by the test as a user's own driver would feed it."""

import math
import time

import numpy as np
import pytest
import yaml
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from rcl_interfaces.srv import DescribeParameters
from rclpy.qos import qos_profile_sensor_data
from std_srvs.srv import Trigger
from visualization_msgs.msg import MarkerArray

from cfdpf_ros import msg

PERIOD = 0.2
PLACES = {'a': [0, 0], 'b': [8, 0], 'c': [8, 6], 'd': [0, 6]}
TAG = (3.0, 2.0)
SITE = ('--ros-args', '-r', '__ns:=/site1')


def write_scenario(path, sensors, links):
    scenario = {
        'period': PERIOD,
        'area': {'x': [0, 8], 'y': [0, 6]},
        'noise': {'std_deg': 2, 'outlier_rate': 0.05},
        'sensors': {name: {'position': PLACES[name]} for name in sensors},
        'links': [list(link) for link in links],
        'targets': {'tag': {'motion': {'model': 'constant_velocity', 'velocity_noise': 0.1}}},
    }
    path.write_text(yaml.safe_dump(scenario))
    return path


def seconds(stamp):
    return stamp.sec + stamp.nanosec / 1e9


def error(message, place=TAG):
    position = message.pose.pose.position
    return math.dist((position.x, position.y), place)


class Site:
    """The chain a - b - c. Only the newcomer's own scenario has d, next to c."""

    def __init__(self, client, start, folder):
        self.client, self.start = client, start
        self.scenario = write_scenario(folder / 'old.yaml', 'abc', ['ab', 'bc'])
        self.newer = write_scenario(folder / 'new.yaml', 'abcd', ['ab', 'bc', 'cd'])
        parameters = ('-p', f'scenario:={self.scenario}', '-p', 'name:=c', '-r', '__node:=renamed')
        self.programs = {
            'a': start('sensor', self.scenario, 'a', *SITE),
            'b': start('sensor', self.scenario, 'b', *SITE),
            'c': start('sensor', *SITE, *parameters),
        }
        self.estimates = {
            name: client.collect(Odometry, f'/site1/{name}/estimate/tag') for name in PLACES
        }
        self.diagnostics = client.collect(DiagnosticArray, '/site1/diagnostics')
        self.publishers = {
            name: client.node.create_publisher(msg.Bearing, f'/site1/{name}/bearing', qos)
            for name, qos in zip(PLACES, [qos_profile_sensor_data, 10] * 2, strict=True)
        }
        self.seeing = set(PLACES)
        self.rng = np.random.default_rng(0)
        client.node.create_timer(PERIOD / 2, self.publish)

    def publish(self):
        for name in self.seeing:
            x, y = np.subtract(TAG, PLACES[name])
            message = msg.Bearing(
                target='tag', bearing=math.atan2(y, x) + self.rng.normal(0, 0.035)
            )
            message.header.stamp = self.client.node.get_clock().now().to_msg()
            self.publishers[name].publish(message)

    def tracks(self, names, patience=60):
        """Wait for five good, confident estimates in a row from each, all from now on."""
        since = time.time()

        def is_good(name):
            last = self.estimates[name][-5:]
            return len(last) == 5 and all(
                seconds(each.header.stamp) > since
                and error(each) < 0.35
                and each.pose.covariance[0] + each.pose.covariance[7] < 0.2
                for each in last
            )

        self.client.until(lambda: all(map(is_good, names)), patience)

    def reports(self, name, condition):
        """Wait for a new diagnostic that meets a condition on it and its values."""
        self.diagnostics.clear()

        def found():
            for status in (status for array in self.diagnostics for status in array.status):
                values = {pair.key: pair.value for pair in status.values}
                if status.hardware_id == name and condition(status, values):
                    return status, values
            return None

        return self.client.until(found)

    def call(self, kind, name, request):
        service = self.client.node.create_client(kind, name)
        self.client.until(service.service_is_ready)
        future = service.call_async(request)
        self.client.until(future.done)
        return future.result()


@pytest.fixture(scope='module')
def site(client, start, tmp_path_factory):
    site = Site(client, start, tmp_path_factory.mktemp('site'))
    site.tracks('abc')
    return site


def test_every_node_tracks_with_stamps_at_the_ends_of_steps(site):
    for name in 'abc':
        stamps = np.array([seconds(each.header.stamp) for each in site.estimates[name]])
        assert (np.diff(stamps) > 0).all()
        assert stamps / PERIOD == pytest.approx(np.round(stamps / PERIOD), abs=1e-4, rel=0)
        last = site.estimates[name][-1]
        assert (last.header.frame_id, last.child_frame_id) == ('map', 'tag/base_link')
    poses = site.client.collect(PoseWithCovarianceStamped, '/site1/a/pose/tag')
    site.client.until(lambda: poses and error(poses[-1]) < 0.35)


def test_the_graph_is_all_in_the_namespace_and_only_neighbours_subscribe(site):
    node = site.client.node
    expected = {
        (each, f'/site1/{name}')
        for name in 'abc'
        for each in ('renamed' if name == 'c' else 'sensor', 'local_filter', 'fusion_filter')
    }
    site.client.until(
        lambda: set(node.get_node_names_and_namespaces()) == {*expected, ('client', '/')}
    )
    listeners = node.get_subscriptions_info_by_topic('/site1/a/consensus')
    assert [each.node_namespace for each in listeners] == ['/site1/b']
    outside = {
        name for name, _ in node.get_topic_names_and_types() if not name.startswith('/site1')
    }
    assert outside == {'/rosout', '/parameter_events'}


def test_parameters_have_descriptions(site):
    request = DescribeParameters.Request(names=['scenario', 'name', 'seed', 'markers'])
    response = site.call(DescribeParameters, '/site1/a/sensor/describe_parameters', request)
    assert [bool(each.description) for each in response.descriptors] == [True] * 4


def test_diagnostics_tell_how_a_sensor_is_doing(site):
    status, values = site.reports(
        'b',
        lambda status, values: (
            status.level == DiagnosticStatus.OK and float(values['tag: effective sensors']) > 2
        ),
    )
    assert status.message == values['tag: state'] == 'tracking'
    assert values['neighbours heard'] == '2'
    assert 0 < float(values['reading rate']) < 15
    assert float(values['tag: lag']) > 0
    assert 1 < float(values['tag: effective particles']) <= 500


def test_markers_come_once_someone_watches(site):
    arrays = []
    watcher = site.client.node.create_subscription(
        MarkerArray, '/site1/markers', lambda array: arrays.append(array), 20
    )
    kinds = {'area', 'sensors', 'links', 'rays'}
    kinds |= {'bodies', 'particles', 'ellipses', 'estimated_paths'}
    site.client.until(
        lambda: {each.ns for array in arrays for each in array.markers if each.points} == kinds
    )
    site.client.node.destroy_subscription(watcher)
    markers = [marker for array in arrays for marker in array.markers]
    assert {marker.header.frame_id for marker in markers} == {'map'}
    assert len({marker.id for marker in markers if marker.ns == 'sensors'}) == len(
        {marker.text for marker in markers if marker.ns == 'names'}
    )


def test_bad_input_is_counted_named_and_survived(site):
    gossip = site.client.node.create_publisher(msg.Consensus, '/site1/b/consensus', 10)
    malformed = msg.Consensus(sender='b', steps=[1], counts=[1], names=['tag'], forms=[0])

    def misbehave():
        gossip.publish(malformed)
        site.publishers['a'].publish(msg.Bearing(target='tag', bearing=math.nan))

    timer = site.client.node.create_timer(0.2, misbehave)
    site.reports(
        'a',
        lambda _, values: (
            'dropped malformed messages from b' in values and any('finite' in key for key in values)
        ),
    )
    site.client.node.destroy_timer(timer)
    site.client.node.destroy_publisher(gossip)
    assert site.programs['a'].output.count('dropped malformed messages from b') == 1
    site.tracks('abc')


def test_a_reset_at_one_sensor_makes_all_search_afresh(site):
    site.seeing.clear()
    assert site.call(Trigger, '/site1/a/reset', Trigger.Request()).success
    site.reports('c', lambda _, values: values['tag: state'] != 'tracking')
    site.seeing.update(PLACES)
    site.tracks('abc')


@pytest.mark.slow
def test_silence_is_named_and_an_initial_pose_moves_the_track(site):
    site.seeing.clear()
    status, _ = site.reports('a', lambda status, _: '/site1/a/bearing' in status.message)
    assert status.level != DiagnosticStatus.OK
    assert '/site1/a/bearing' in site.programs['a'].output

    message = PoseWithCovarianceStamped()
    message.pose.covariance[[0, 7, 35]] = 0.01
    for topic, place in (('initialpose', (6.0, 5.0)), ('tag/initialpose', (1.0, 5.0))):
        publisher = site.client.node.create_publisher(type(message), f'/site1/{topic}', 5)
        site.client.until(lambda publisher=publisher: publisher.get_subscription_count() == 3)
        message.header.frame_id = 'map'
        message.pose.pose.position.x, message.pose.pose.position.y = place
        for estimates in site.estimates.values():
            estimates.clear()
        publisher.publish(message)
        site.client.until(
            lambda place=place: all(
                any(error(each, place) < 0.5 for each in site.estimates[name]) for name in 'abc'
            )
        )
    said = 'set the pose of tag to x 1.00, y 5.00'
    site.client.until(lambda: said in site.programs['a'].output)
    message.header.frame_id = 'odom'
    publisher.publish(message)
    site.client.until(lambda: "its frame is 'odom', not 'map'" in site.programs['a'].output)
    site.seeing.update(PLACES)
    site.tracks('abc')


@pytest.mark.slow
def test_a_newcomer_joins_and_a_recorder_does_not(site):
    recorder = site.client.node.create_subscription(
        msg.Consensus, '/site1/c/consensus', lambda _: None, qos_profile_sensor_data
    )
    site.seeing.remove('d')  # so that its track can only come from the others
    newcomer = site.start('sensor', site.newer, 'd', *SITE)
    site.tracks('d')
    _, values = site.reports('c', lambda _, values: values['neighbours heard'] == '2')
    assert set(values['neighbours'].split(', ')) == {'b', 'd'}
    assert site.programs['c'].output.count('has joined') == 1
    assert newcomer.interrupt() == 0
    site.reports(
        'c', lambda _, values: (values['neighbours'], values['silent neighbours']) == ('b', '')
    )
    site.client.node.destroy_subscription(recorder)


def test_the_others_go_on_when_one_is_killed_and_it_recovers_when_restarted(site):
    site.tracks('abc')
    del site.estimates['a'][:-1], site.estimates['c'][:-1]
    site.programs['b'].process.kill()
    site.reports(
        'a', lambda status, _: 'no neighbour answers on /site1/b/consensus' in status.message
    )
    assert '/site1/b/consensus' in site.programs['a'].output
    site.programs['b'] = site.start('sensor', site.scenario, 'b', *SITE)
    site.tracks('abc')
    for name in 'ac':
        stamps = [seconds(each.header.stamp) for each in site.estimates[name]]
        assert np.diff(stamps) == pytest.approx(PERIOD, abs=1e-4)


def test_ctrl_c_ends_each_with_status_0_however_often_it_comes(site):
    for program in site.programs.values():
        assert program.interrupt() == 0
        assert 'Traceback' not in program.output

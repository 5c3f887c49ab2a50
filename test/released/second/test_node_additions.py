"""The messages, topics and parameters that b2ecfe3 added, on running nodes."""

import math
from pathlib import Path

import pytest

pytest.importorskip('rclpy')

from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry
from released.test_nodes import ODOMETRY, Site
from sensor_msgs.msg import NavSatFix
from std_msgs.msg import Float64MultiArray
from visualization_msgs.msg import MarkerArray

from cfdpf_ros.msg import Bearing, BearingScan, Detection, Track, TrackArray

SCAN, TRACKS = 'cfdpf_ros/msg/BearingScan', 'cfdpf_ros/msg/TrackArray'
HEADER = {'header': 'std_msgs/Header'}
#: All of each message's fields. With one more, it could not talk to a node of this release.
FIELDS = {
    Bearing: {**HEADER, 'target': 'string', 'bearing': 'double', 'variance': 'double'},
    BearingScan: {**HEADER, 'detections': 'sequence<cfdpf_ros/Detection>'},
    Detection: {
        'target': 'string',
        **dict.fromkeys(['bearing', 'variance'], 'double'),
        **dict.fromkeys(['elevation', 'range', 'rssi'], 'sequence<double, 1>'),
    },
    TrackArray: {**HEADER, 'tracks': 'sequence<cfdpf_ros/Track>'},
    Track: {
        'target': 'string',
        'kind': 'string',
        'id': 'uint64',
        'status': 'uint8',
        'existence': 'double',
        'pose': 'geometry_msgs/PoseWithCovariance',
        'twist': 'geometry_msgs/TwistWithCovariance',
    },
}


@pytest.fixture
def site(ros, tmp_path, request):
    site = Site(tmp_path, f'/released/{request.node.name}')
    yield site
    site.close()


def is_at(message, *place):
    position = message.pose.pose.position
    return math.dist((position.x, position.y, position.z), place) < 1


@pytest.mark.parametrize('message', FIELDS)
def test_the_fields_of_a_message(message):
    assert list(message.get_fields_and_field_types().items()) == list(FIELDS[message].items())


def test_the_statuses_of_a_track():
    assert (Track.ACQUIRING, Track.TRACKING, Track.LOST) == (1, 2, 3)


def test_a_users_scans_and_fixes(site):
    scenario = str(Path(__file__).parent / 'user' / 'lake.yaml')
    sensor = site.start('sensor', scenario=scenario, name='car,pier,tower,idle', fed=False)
    site.start('centralized', scenario=scenario)
    site.start('marker_relay')
    swimmer = Detection(target='swimmer', bearing=0.0, range=[10.0])
    site.repeat('pier/bearing_scan', BearingScan(detections=[swimmer]))
    site.repeat('tower/angles', Float64MultiArray(data=[math.pi / 2]))
    site.repeat('idle/angles', Float64MultiArray())

    scans, empty = (site.listen(BearingScan, f'{name}/bearing_scan') for name in ('car', 'idle'))
    poses = site.listen(PoseStamped, 'car/carrier_pose')
    site.wait('scans and a pose', lambda: scans and empty and poses)
    found = scans[0].detections[0]
    assert (found.target, found.bearing, [*found.rssi]) == ('balloon', 0, [-60])
    assert [*found.elevation, *found.range] == pytest.approx([math.pi / 4, 200**0.5])
    assert all(math.isnan(each.bearing) for each in empty[0].detections)
    assert poses[0].pose.position.y == pytest.approx(-10, abs=0.05)

    def both(heard):
        """Return the tracks of the balloon and of the swimmer, once an array has them."""
        for array in heard:
            balloon = [each for each in array.tracks if is_at(each, 0, 0, 10)]
            swimmer = [each for each in array.tracks if is_at(each, 5, 5, 0)]
            if balloon and swimmer:
                return balloon[0], swimmer[0]
        return None

    for heard in [site.listen(TrackArray, f'{name}/tracks') for name in ('idle', 'centralized')]:
        site.wait('both tracks', lambda heard=heard: both(heard))
        balloon, swimmer = both(heard)
        assert heard[0].header.frame_id == 'bay'
        assert (balloon.target, balloon.kind, balloon.id) == ('balloon', '', 0)
        assert (swimmer.target, swimmer.kind) == (f'swimmer/{swimmer.id}', 'swimmer')
        assert 0 < swimmer.existence <= balloon.existence == 1
        assert {balloon.status, swimmer.status} <= {Track.ACQUIRING, Track.TRACKING}

    estimates = site.listen(Odometry, 'pier/estimate/balloon')
    fixes = site.listen(NavSatFix, 'pier/fix/balloon')
    pictures = site.listen(MarkerArray, 'markers/merged')
    diagnostics = site.listen(DiagnosticArray, 'diagnostics')
    site.wait('the estimate', lambda: estimates and is_at(estimates[-1], 0, 0, 10))
    site.wait('the fix', lambda: fixes and abs(fixes[-1].altitude - 410) < 1)
    assert (fixes[-1].latitude, fixes[-1].longitude) == pytest.approx((47.37, 8.54), abs=3e-5)
    site.wait('the picture', lambda: any(picture.markers for picture in pictures))

    def keys():
        return {value.key for each in diagnostics for s in each.status for value in s.values}

    site.wait('the count of tracks', lambda: 'swimmer: tracks' in keys())
    site.expect_parameters('pier/sensor', sensor)
    site.press_ctrl_c()


@pytest.mark.slow
def test_a_simulation_of_a_kind(site, version2):
    scenario = str(version2 / 'lobby.yaml')
    sensor = site.start('sensor', scenario=scenario, name='west,east,north,nook', fed=True)
    simulator = site.start('simulator', scenario=scenario, repeat=True, monitored=True)
    monitor = site.start('monitor', scenario=scenario, gate=0.5)
    for node, given in ('west/sensor', sensor), ('simulator', simulator), ('monitor', monitor):
        site.expect_parameters(node, given)
    site.expect_topics(
        'simulator',
        publishes={'west/feed_scan': SCAN, 'playback/rerun': 'std_msgs/msg/Float64'},
    )
    site.expect_topics(
        'monitor',
        publishes={'playback/heard': 'std_msgs/msg/String'},
        subscribes={'west/tracks': TRACKS},
    )
    truth = site.listen(TrackArray, 'truth/person')
    tracks = site.listen(TrackArray, 'nook/tracks')

    def is_followed():
        people = [each.pose.pose.position for each in truth[-1].tracks] if truth else []
        found = [each for array in tracks[-1:] for each in array.tracks if each.kind == 'person']
        return any(is_at(each, place.x, place.y, 0) for each in found for place in people)

    site.wait('a person', lambda: len(tracks) > 8 and is_followed())
    site.press_ctrl_c()
    assert 'MOTA' in site.logs()


def test_a_replay_uses_the_topics_that_the_scenario_names(site, version2):
    """It waits for sensors, and none comes."""
    tables = {name: str(version2 / 'hangar' / f'{name}.csv') for name in ('bearings', 'odometry')}
    replay = site.start('replay', scenario=str(version2 / 'hangar.yaml'), **tables, monitored=True)
    site.expect_parameters('replay', replay)
    site.expect_topics('replay', publishes={'base/wheels': ODOMETRY, 'mast/feed_scan': SCAN})
    site.press_ctrl_c()

"""Every kind of source through its real transport, in one sensor process."""

import math
import socket
from importlib.machinery import PathFinder

import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PointStamped, PoseStamped, Vector3Stamped
from nodes.lab import Site
from sensor_msgs.msg import CameraInfo
from sources.devices import kraken_line, uudf

from cfdpf_ros.msg import Bearing


@pytest.fixture(scope='module')
def site(tmp_path_factory, start, client):
    site = Site(tmp_path_factory.mktemp('lab'), start, client)
    yield site
    site.serial.unplug()
    site.kraken.unplug()


def test_a_serial_anchor_comes_and_goes(site):
    for azimuth in (20, -35):
        site.until_reported('serial', 'it is not plugged in')
        assert site.status('serial').level == DiagnosticStatus.ERROR
        site.serial.plug()
        site.client.until(lambda: 'cannot open' not in site.status('serial').message)
        lines = uudf(5, tag='00000000BEEF') + b'\xfe\xff' + uudf(azimuth)
        assert site.bearing('serial', lambda lines=lines: site.serial.write(lines)) == azimuth
        site.serial.unplug()
    cause = "dropped detections of the unknown id '00000000BEEF'"
    site.until_reported('serial', 'it is not plugged in')
    assert int({each.key: each.value for each in site.status('serial').values}[cause]) >= 2
    assert site.program.output.count(cause) == 1
    assert site.program.output.count('the source is back') == 2
    assert site.program.output.count('it is not plugged in') == 3


def test_two_anchors_share_a_udp_port(site):
    lines, address = uudf(10, anchor='A1') + uudf(-70, anchor='A2'), ('127.0.0.1', site.port)
    with socket.socket(type=socket.SOCK_DGRAM) as anchor:
        assert site.bearing('udp1', lambda: anchor.sendto(lines, address)) == 10
        assert site.bearing('udp2', lambda: anchor.sendto(lines, address)) == -70


def test_a_kraken_is_picked_up_when_it_answers(site):
    def measure():
        site.kraken.page = kraken_line(site.kraken.requests, 300)

    site.until_reported('kraken', f'cannot reach {site.kraken.url}')
    site.kraken.plug()
    assert site.bearing('kraken', measure) == 300


def test_directions_on_topics_keep_their_stamps(site):
    vector, point, pose = Vector3Stamped(), PointStamped(), PoseStamped()
    vector.vector.y, point.point.x, point.point.y = 1.0, 2.0, -2.0
    pose.pose.orientation.z, pose.pose.orientation.w = 0.5, math.sqrt(0.75)
    site.until_reported('vector', 'nothing publishes /lab/vector/direction')
    assert site.bearing('vector', site.sender('/lab/vector/direction', vector)) == 90
    assert site.bearing('point', site.sender('/lab/array/peak', point)) == -45
    assert site.bearing('pose', site.sender('/sound_localization', pose)) == 60
    assert site.bearings['pose'][0].header.stamp == pose.header.stamp
    site.client.until(lambda: 'nothing publishes' not in site.status('vector').message)


def test_a_camera_of_ones_own_must_be_calibrated(site):
    blank = site.sender('/lab/spot/camera_info', CameraInfo())
    site.repeat(blank, lambda: 'not calibrated' in site.status('spot').message)
    site.until_reported('spot', '/lab/spot/camera_info: the camera is not calibrated')
    pixel = PointStamped()
    pixel.point.x = 700.0
    calibrate, detect = site.calibrate('spot'), site.sender('/lab/spot/spot', pixel)
    assert site.bearing('spot', lambda: (calibrate(), detect())) == -45
    site.client.until(lambda: 'not calibrated' not in site.status('spot').message)


@pytest.mark.parametrize(('name', 'package'), [('tags', 'apriltag_msgs'), ('boxes', 'vision_msgs')])
def test_a_missing_message_package_is_named(site, name, package):
    if PathFinder.find_spec(package):  # not one that another file of tests has built and imported
        pytest.skip(f'{package} is installed')
    site.until_reported(name, f'the ROS package {package} is missing')


def test_a_source_stands_aside_for_a_replay(site):
    site.until_reported('serial', 'it is not plugged in')
    site.client.node.create_publisher(Bearing, '/lab/serial/feed', 10)
    site.client.until(lambda: 'cannot open' not in site.status('serial').message)


def test_ctrl_c_ends_it_cleanly_with_devices_open(site):
    assert site.program.interrupt() == 0
    assert 'Traceback' not in site.program.output

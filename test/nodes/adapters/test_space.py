"""Heights, the parts of a reading and GPS fixes in messages and markers."""

import math
from dataclasses import replace

import numpy as np
import pytest
from rclpy.serialization import deserialize_message, serialize_message
from scenes import NOISE, room

from cfdpf_ros.display.rays import direction_of
from cfdpf_ros.models.earth import Origin
from cfdpf_ros.models.messages import from_scan
from cfdpf_ros.models.motion import MOTION_MODELS
from cfdpf_ros.models.readings import Reading
from cfdpf_ros.msg import BearingScan
from cfdpf_ros.nodes.adapters.basics import to_scan
from cfdpf_ros.nodes.adapters.estimates import from_odometry, to_fix, to_odometry, to_truth
from cfdpf_ros.nodes.adapters.markers import Pen
from cfdpf_ros.scenario.description import Sensor, Target
from cfdpf_ros.tracking.belief import Status
from cfdpf_ros.tracking.results import Estimate

DRONE = Target('drone', MOTION_MODELS['constant_velocity_3d'](1.0))
SKY = replace(room(targets={'drone': DRONE}), origin=Origin(45, 10, 400))
ROOT = np.random.default_rng(0).normal(0, 0.1, (6, 6))
ESTIMATE = Estimate(1, 'a', 'drone', np.array([1.0, 2, 3, 0, 4, -1]), ROOT @ ROOT.T, has_z=True)


@pytest.mark.parametrize('count', [0, 2])
def test_a_scan_keeps_what_is_there_and_what_is_not(count):
    readings = [
        Reading(1, 'a', 't', 0.5, elevation=0.0, rssi=-60),
        Reading(1, 'a', 'u', 1, range=2),
    ]
    data = serialize_message(to_scan(1, 'a', readings[:count]))
    assert from_scan(deserialize_message(data, BearingScan), 'a') == readings[:count]


def test_an_estimate_keeps_its_z():
    message = to_odometry(ESTIMATE, SKY)
    linear, covariance = message.twist.twist.linear, message.twist.covariance.reshape(6, 6)
    assert (linear.x, linear.y, linear.z) == pytest.approx((4, 0, -1))
    assert covariance[[0, 2], 2] == pytest.approx(ESTIMATE.covariance[[4, 5], 5])
    assert np.linalg.eigvalsh(message.pose.covariance.reshape(6, 6))[0] > 0
    back = from_odometry(message, 'a', 'drone', SKY)
    assert (back.has_z, back.mean) == (True, pytest.approx(ESTIMATE.mean))
    assert back.covariance[:3, :3] == pytest.approx(ESTIMATE.covariance[:3, :3])
    for state in ESTIMATE.mean, ESTIMATE.mean[:3]:
        assert to_truth(1, 'drone', state, SKY).pose.pose.position.z == 3


def test_a_fix_has_the_altitude_only_if_the_origin_does():
    fix = to_fix(ESTIMATE, SKY)
    assert (fix.latitude, fix.altitude) == pytest.approx((45 + 2 / 111_139, 403), abs=1e-8)
    assert fix.position_covariance.reshape(3, 3) == pytest.approx(ESTIMATE.covariance[:3, :3])
    assert math.isnan(to_fix(ESTIMATE, replace(SKY, origin=Origin(45, 10))).altitude)
    assert fix.status.status == 0 > to_fix(ESTIMATE._replace(status=Status.LOST), SKY).status.status


def test_the_ellipsoid_is_the_95_percent_contour_at_its_height():
    marker = Pen(SKY).ellipse('a', ESTIMATE)
    points = np.array([[each.x, each.y, each.z + marker.pose.position.z] for each in marker.points])
    offsets = points - ESTIMATE.mean[:3]
    distances = np.sum(offsets @ np.linalg.inv(ESTIMATE.covariance[:3, :3]) * offsets, axis=1)
    assert distances == pytest.approx(7.815, abs=1e-3)
    assert np.linalg.matrix_rank(offsets) == 3


@pytest.mark.parametrize('elevation_std', [None, 0.1])
def test_the_ray_of_a_tilted_sensor_meets_what_it_saw(elevation_std):
    sensor = Sensor('a', NOISE, (1, 2), 0.4, True, z=3, pitch=0.7, roll=-0.3, response=1.2)
    sensor, aim = replace(sensor, elevation_std=elevation_std), np.array([4.0, 6.0, 1.0])
    pose = sensor.pose_on()
    ahead, left, up = pose.sight(aim)
    bearing = -1.2 * math.tanh(math.atan2(left, ahead) / 1.2)
    reading = Reading(0, 'a', 't', bearing, elevation=math.atan2(up, math.hypot(ahead, left)))
    direction = direction_of(reading, sensor, pose, None if elevation_std else aim)
    assert pose[:3] + math.dist(pose[:3], aim) * direction == pytest.approx(aim)

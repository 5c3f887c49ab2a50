from dataclasses import replace
from types import SimpleNamespace

from geometry_msgs.msg import PoseStamped
from scenes import NOISE, room
from sensor_msgs.msg import CameraInfo

from cfdpf_ros.fusion.engine import Engine
from cfdpf_ros.msg import Bearing, BearingScan, Detection
from cfdpf_ros.nodes import topics
from cfdpf_ros.nodes.adapters.basics import to_header
from cfdpf_ros.nodes.station.bearing_input import BearingInput
from cfdpf_ros.nodes.station.topic_reader import TopicReader
from cfdpf_ros.scenario.description import Sensor
from cfdpf_ros.sources import Subscription


def test_a_calibration_that_was_published_once_before_the_start_arrives(client):
    camera = client.node.create_publisher(CameraInfo, '/once/camera_info', topics.LATCHED)
    camera.publish(CameraInfo(width=640))
    wanted = Subscription('camera_info', 'sensor_msgs/msg/CameraInfo', lambda info: [info.width])
    driver, widths = SimpleNamespace(subscriptions=lambda: [wanted]), []
    reader = TopicReader(
        client.node, driver, lambda found, *_: widths.extend(found), root='/once', sensor='a'
    )
    client.until(lambda: reader.find_latched() or widths)
    assert widths == [640]


def test_a_scan_and_its_copies_count_once_and_get_the_carriers_height(client):
    sensor = Sensor('a', NOISE, pose_topic='pose', range_std=(0.1, 0.0))
    view = replace(room(period=1.0).view('a'), sensor=sensor)
    local, header = Engine(view).local, to_header(9.5, 'map')
    inputs = BearingInput(client.node, view, sensor, '/both', lambda: local, lambda: 9.6)
    pose = PoseStamped(header=header)
    pose.pose.position.z, pose.pose.orientation.x = 30.0, 0.1
    found = Detection(target='tag', bearing=0.5, range=[40.0])
    for topic, message, has_come in (
        ('pose', pose, lambda: inputs.carrier.history.end > 0),
        ('a/bearing_scan', BearingScan(header=header, detections=[found]), lambda: local.readings),
        (
            'a/bearing',
            Bearing(header=header, target='tag', bearing=0.5),
            lambda: inputs._twins._held,
        ),
    ):
        publisher = client.node.create_publisher(type(message), f'/both/{topic}', 1)
        client.until(lambda p=publisher: inputs.find_pose_topic() or p.get_subscription_count())
        publisher.publish(message)
        client.until(has_come)
    inputs.release_due(9.7)
    (latest,) = inputs.latest
    assert (local.readings, latest.range, latest.pose_z) == (1, 40, 30)
    assert 'lean' in local.journal.take_warnings()[0]


def test_a_bearing_that_waits_for_its_pose_keeps_the_time_of_its_receipt(client):
    sensor = Sensor('a', NOISE, pose_topic='pose', stamp_on_receipt=True)
    view = replace(room(period=1.0).view('a'), sensor=sensor)
    local, clock = Engine(view).local, [9.9]
    inputs = BearingInput(client.node, view, sensor, '/held', lambda: local, lambda: clock[-1])
    bearings = client.node.create_publisher(Bearing, '/held/a/bearing', 1)
    poses = client.node.create_publisher(PoseStamped, '/held/pose', 1)
    client.until(lambda: inputs.find_pose_topic() or poses.get_subscription_count())
    client.until(bearings.get_subscription_count)

    bearings.publish(Bearing(target='tag', bearing=0.5))
    client.until(lambda: inputs.carrier._waiting)
    clock.append(10.05)  # the pose comes in the next step
    poses.publish(PoseStamped(header=to_header(10.0, 'map')))
    client.until(lambda: local.readings)
    assert [sighting.step for sighting in local._intake.take(11)] == [10]

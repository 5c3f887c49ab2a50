"""Targets of a kind over real DDS: from the drivers' topics to each node's tracks."""

import math
import time

import pytest
import rclpy
import yaml
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import Pose, PoseArray
from scenes import hall

from cfdpf_ros.models.readings import Reading
from cfdpf_ros.msg import Bearing, BearingScan, Detection, TrackArray
from cfdpf_ros.nodes.adapters.basics import from_stamp, set_yaw, to_header
from cfdpf_ros.nodes.playback.player import Player

PLACES = {'a': (0, 0), 'b': (8, 0), 'c': (8, 6), 'own': (0, 6)}
VOICES, TAG = [(2.5, 3.5), (6.0, 2.0)], (4.0, 1.0)
WALK = {'motion': {'model': 'constant_velocity', 'velocity_noise': 0.1}}
ARRAY = {'source': {'type': 'pose_array', 'target': 'voice'}}
SCENARIO = {
    'period': 0.2,
    'area': {'x': [0, 8], 'y': [0, 6]},
    'noise': {'std_deg': 1},
    'filter': {'centralized_particles': 500},
    'sensors': {
        name: {'position': list(place), **({} if name == 'own' else ARRAY)}
        for name, place in PLACES.items()
    },
    'targets': {'voice': {'count': 'unknown', **WALK}, 'tag': WALK},
}


def angle(sensor, place):
    return math.atan2(place[1] - PLACES[sensor][1], place[0] - PLACES[sensor][0])


def towards(sensor, place):
    set_yaw((pose := Pose()).orientation, angle(sensor, place))
    return pose


def voices(message):
    places = {t.id: t.pose.pose.position for t in message.tracks if t.kind == 'voice'}
    return {number: (place.x, place.y) for number, place in places.items()}


def test_all_nodes_give_the_same_ids_and_empty_messages_end_the_tracks(start, client, tmp_path):
    (path := tmp_path / 'hall.yaml').write_text(yaml.safe_dump(SCENARIO))
    ros, create = ('--ros-args', '-r', '__ns:=/hall'), client.node.create_publisher
    heard = {n: client.collect(TrackArray, f'/hall/{n}/tracks') for n in (*PLACES, 'centralized')}
    reports = client.collect(DiagnosticArray, '/hall/diagnostics')
    programs = [start('sensor', path, names, *ros) for names in ('a,c', 'b,own')]
    programs.append(start('centralized', path, *ros))
    arrays = {name: create(PoseArray, f'/hall/{name}/directions', 10) for name in 'abc'}
    own = create(BearingScan, '/hall/own/bearing_scan', 10)
    tags = create(Bearing, '/hall/b/bearing', 10)
    sent = [0.0]

    def until(places, condition):
        def speak():
            if time.time() - sent[0] > 0.1:
                sent[0] = time.time()
                header = to_header(sent[0], '')
                for name, publisher in arrays.items():
                    poses = [towards(name, place) for place in places]
                    publisher.publish(PoseArray(header=header, poses=poses))
                found = [*(('voice', place) for place in places), ('tag', TAG)]
                found = [Detection(target=name, bearing=angle('own', at)) for name, at in found]
                own.publish(BearingScan(header=header, detections=found))
                tags.publish(Bearing(header=header, target='tag', bearing=angle('b', TAG)))
            return all(heard.values()) and condition([each[-1] for each in heard.values()])

        client.until(speak)
        return [voices(each[-1]) for each in heard.values()]

    def agree(latest):
        ids = [voices(each).keys() for each in latest]
        # Which scans reach a track's first step depends on the load, so it may begin far off.
        near = [pytest.approx(place, abs=0.4) for place in VOICES]
        are_found = all(sorted(voices(each).values()) == near for each in latest)
        return are_found and all(each == ids[0] for each in ids[:-1])

    def has_tag(message):
        places = [track.pose.pose.position for track in message.tracks if track.target == 'tag']
        return any(math.dist((place.x, place.y), TAG) < 0.3 for place in places)

    assert not any(until([], lambda latest: all(map(has_tag, latest))))
    *first, _ = until(VOICES, agree)
    left, right = sorted(first[0], key=first[0].get)
    assert all(tracks[left] < tracks[right] for tracks in first)
    until(VOICES, lambda _: any(
        (value.key, value.value) == ('voice: tracks', '2')
        for report in reports for value in report.status[0].values
    ))  # fmt: skip

    since = time.time()
    until([], lambda latest: not any(map(voices, latest)))
    for messages in heard.values():
        steps = [round(from_stamp(each.header.stamp) / 0.2) for each in messages]
        assert steps == list(range(steps[0], steps[-1] + 1))
        # Unseen, a track would coast for far longer than this.
        assert sum(from_stamp(m.header.stamp) > since and bool(voices(m)) for m in messages) < 25
    assert not [name for name, _ in client.node.get_topic_names_and_types() if 'voice' in name]
    assert [program.interrupt() for program in programs] == [0, 0, 0]


def test_a_replay_says_no_more_than_its_rows_about_each_kind(client):
    scenario = hall()
    scenario = hall(kinds={**scenario.kinds, 'car': scenario.kinds['person']})
    node = rclpy.create_node('player', namespace='/rows', context=client.node.context)
    player = Player(None, node, scenario, markers=False)
    scans = client.collect(BearingScan, '/rows/a/feed_scan')
    singles = client.collect(Bearing, '/rows/a/feed')
    client.until(lambda: player._scans['a'].get_subscription_count())
    client.until(lambda: player._feeds['a'].get_subscription_count())
    nan = math.nan
    for rows in {'person': 1, 'car': nan}, {'person': nan, 'car': nan}, {'person': 1}:
        player._read([Reading(1.0, 'a', kind, bearing) for kind, bearing in rows.items()])
    client.until(lambda: len(scans) == 2 and singles)
    node.destroy_node()
    assert [[each.target for each in scan.detections] for scan in scans] == [['person', 'car'], []]
    assert [each.target for each in singles] == ['person']

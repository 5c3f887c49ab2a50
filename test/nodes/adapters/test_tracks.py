import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from rclpy.serialization import deserialize_message, serialize_message
from scenes import hall, room

from cfdpf_ros.msg import Track, TrackArray
from cfdpf_ros.nodes.adapters.tracks import from_tracks, to_tracks, to_true_tracks
from cfdpf_ros.tracking.belief import Status
from cfdpf_ros.tracking.results import Estimate

SCENARIO = hall(targets=room().targets)
SPREAD = np.array([[4, 1, 0, 0], [1, 3, 0, 0], [0, 0, 2, 0.5], [0, 0, 0.5, 1]])


@settings(max_examples=25)
@given(st.lists(st.floats(-50, 50), min_size=4, max_size=4), st.integers(0, 10**17))
def test_a_track_survives_the_wire_with_its_velocity_in_the_fixed_frame(state, number):
    sent = Estimate(2.0, 'a', f'person/{number}', np.array(state), SPREAD, existence=0.75)
    message = deserialize_message(serialize_message(to_tracks(2.0, [sent], SCENARIO)), TrackArray)
    (track,) = message.tracks
    assert (message.header.frame_id, track.kind, track.id) == ('map', 'person', number)
    assert track.twist.covariance.reshape(6, 6)[:2, :2] == pytest.approx(SPREAD[2:, 2:])
    (heard,) = from_tracks(message, 'a', SCENARIO)
    assert (*heard[:3], heard.existence) == (*sent[:3], 0.75)
    assert heard.mean == pytest.approx(state, abs=1e-9)
    assert heard.covariance[:2, :2] == pytest.approx(SPREAD[:2, :2])


@pytest.mark.parametrize('status', set(Status) - {Status.WAITING})
def test_a_declared_target_has_its_status_and_no_id(status):
    estimate = Estimate(2.0, 'a', 'tag', np.ones(4), SPREAD, status=status)
    (track,) = to_tracks(2.0, [estimate], SCENARIO).tracks
    assert (track.target, track.kind, track.id, track.existence) == ('tag', '', 0, 1)
    assert track.status == getattr(Track, status.name)


def test_the_truth_may_have_any_ids_and_strangers_are_left_out():
    places = {f'person/{name}': np.array([1.0, 2.0]) for name in ('7', 'ann', '9' * 30)}
    message = to_true_tracks(2.0, places, SCENARIO)
    assert [track.id for track in message.tracks] == [7, 0, 0]
    message.tracks += [Track(target='car/1'), Track(target='person')]
    assert [each.target for each in from_tracks(message, '', SCENARIO)] == list(places)

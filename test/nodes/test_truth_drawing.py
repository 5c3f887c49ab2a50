import numpy as np
import rclpy
from scenes import hall, room
from visualization_msgs.msg import Marker, MarkerArray

from cfdpf_ros.nodes.playback.drawing import TruthDrawing


class IdleLoop:
    """The test calls `tick` itself."""

    on_clock = every = lambda *_: None


def test_the_truth_is_drawn_when_its_estimates_are_due(client, monkeypatch):
    monkeypatch.setattr('cfdpf_ros.nodes.canvas.REFRESH', 0.0)
    node = rclpy.create_node('player', namespace='/truthful', context=client.node.context)
    drawing = TruthDrawing(IdleLoop(), node, room())
    arrays = client.collect(MarkerArray, '/truthful/markers')
    (publisher,) = (each for each in node.publishers if each.topic_name.endswith('markers'))
    client.until(publisher.get_subscription_count)
    for step in (1, 2):
        drawing.add(step, 'tag', {'tag': np.array([step, 0.0])})
    drawing.tick(2.8)
    drawing.tick(2.9)
    client.until(lambda: len(arrays) == 3)
    node.destroy_node()
    assert [array.markers[0].points[-1].x for array in arrays] == [1, 1, 2]


def test_the_truth_of_a_target_that_has_left_is_deleted(client, monkeypatch):
    monkeypatch.setattr('cfdpf_ros.nodes.canvas.REFRESH', 0.0)
    node = rclpy.create_node('player', namespace='/leaving', context=client.node.context)
    drawing = TruthDrawing(IdleLoop(), node, hall(targets=room().targets))
    arrays = client.collect(MarkerArray, '/leaving/markers')
    (publisher,) = (each for each in node.publishers if each.topic_name.endswith('markers'))
    client.until(publisher.get_subscription_count)
    drawing.add(1, 'tag', {'tag': np.zeros(2)})
    drawing.add(1, 'person', {'person/1': np.ones(2)})
    drawing.add(2, 'person', {})
    drawing.tick(2.9)
    client.until(lambda: len(arrays) == 2)
    node.destroy_node()
    actions = [[marker.action for marker in array.markers] for array in arrays]
    assert actions == [[Marker.ADD, Marker.ADD], [Marker.ADD, Marker.DELETE]]

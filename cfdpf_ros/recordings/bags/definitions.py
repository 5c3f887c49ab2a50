"""The fields of messages that a bag may have without defining them, as before ROS 2 Iron."""

from __future__ import annotations

from functools import cache
from typing import Any

BEARING = 'cfdpf_ros/msg/Bearing'
SCAN = 'cfdpf_ros/msg/BearingScan'
TRACKS = 'cfdpf_ros/msg/TrackArray'
ODOMETRY = 'nav_msgs/msg/Odometry'
POSE = 'geometry_msgs/msg/PoseStamped'

_HEADER, _XY = 'std_msgs/Header header', ('float64 x', 'float64 y')
#: What `rosbags` lacks of the types that this package reads. ROS itself may not be installed.
FIELDS = {
    BEARING: (_HEADER, 'string target', 'float64 bearing', 'float64 variance'),
    SCAN: (_HEADER, 'Detection[] detections'),
    'cfdpf_ros/msg/Detection': (
        *('string target', 'float64 bearing', 'float64 variance'),
        *('float64[<=1] elevation', 'float64[<=1] range', 'float64[<=1] rssi'),
    ),
    TRACKS: (_HEADER, 'Track[] tracks'),
    'cfdpf_ros/msg/Track': (
        *('uint8 ACQUIRING=1', 'uint8 TRACKING=2', 'uint8 LOST=3'),
        *('string target', 'string kind', 'uint64 id', 'uint8 status', 'float64 existence'),
        *('geometry_msgs/PoseWithCovariance pose', 'geometry_msgs/TwistWithCovariance twist'),
    ),
    'apriltag_msgs/msg/AprilTagDetectionArray': (_HEADER, 'AprilTagDetection[] detections'),
    'apriltag_msgs/msg/AprilTagDetection': (
        *('string family', 'int32 id', 'int32 hamming', 'float32 goodness'),
        *('float32 decision_margin', 'Point centre', 'Point[4] corners', 'float64[9] homography'),
    ),
    'apriltag_msgs/msg/Point': _XY,
    'vision_msgs/msg/Detection2DArray': (_HEADER, 'Detection2D[] detections'),
    'vision_msgs/msg/Detection2D': (
        *(_HEADER, 'ObjectHypothesisWithPose[] results', 'BoundingBox2D bbox', 'string id'),
    ),
    'vision_msgs/msg/ObjectHypothesisWithPose': (
        *('ObjectHypothesis hypothesis', 'geometry_msgs/PoseWithCovariance pose'),
    ),
    'vision_msgs/msg/ObjectHypothesis': ('string class_id', 'float64 score'),
    'vision_msgs/msg/BoundingBox2D': ('Pose2D center', 'float64 size_x', 'float64 size_y'),
    'vision_msgs/msg/Pose2D': ('Point2D position', 'float64 theta'),
    'vision_msgs/msg/Point2D': _XY,
}


@cache
def message_types() -> Any:
    """Return the `rosbags` store of the standard types and of those in `FIELDS`."""
    from rosbags.typesys import Stores, get_types_from_msg, get_typestore

    store = get_typestore(Stores.ROS2_JAZZY)
    types = (get_types_from_msg('\n'.join(fields), msgtype) for msgtype, fields in FIELDS.items())
    store.register({msgtype: fields for each in types for msgtype, fields in each.items()})
    return store


@cache
def types_in(definition: str, msgtype: str) -> Any:
    """Return a store of just the types in a bag's own definition of one, be it .msg or IDL."""
    from rosbags.typesys import Stores, get_types_from_idl, get_types_from_msg, get_typestore

    store, separator = get_typestore(Stores.EMPTY), '=' * 80 + '\nIDL: '
    if definition.startswith(separator):
        texts = (part.partition('\n')[2] for part in definition.split(separator)[1:])
        store.register({k: v for text in texts for k, v in get_types_from_idl(text).items()})
    else:
        store.register(get_types_from_msg(definition, msgtype))
    return store

"""Bearings, sensor poses, odometry and truth from a bag, as the nodes would hear them."""

from __future__ import annotations

import math
from array import array
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping
from itertools import chain

import numpy as np

from cfdpf_ros import limits
from cfdpf_ros.errors import InputError, warn
from cfdpf_ros.journal import Journal
from cfdpf_ros.models.geometry import Array
from cfdpf_ros.models.messages import (
    TILTED,
    from_bearing,
    from_pose,
    from_scan,
    from_stamp,
    is_tilted,
)
from cfdpf_ros.models.readings import Reading
from cfdpf_ros.models.twins import identity
from cfdpf_ros.recordings.bags.definitions import BEARING, ODOMETRY, POSE, SCAN, TRACKS
from cfdpf_ros.recordings.bags.detections import Detections
from cfdpf_ros.recordings.bags.odometry import find_odometry, samples_on
from cfdpf_ros.recordings.bags.storage import Bag, open_bag
from cfdpf_ros.recordings.plausibility import implausible_time
from cfdpf_ros.recordings.series import Bearings, OdometrySamples
from cfdpf_ros.recordings.truth import Truth
from cfdpf_ros.scenario.description import Scenario
from cfdpf_ros.sources.poses import pose_at, taken_from
from cfdpf_ros.sources.scans import Absences
from cfdpf_ros.text import FilePath, quoted

_RESTAMP = '; for a sensor with a wrong clock, set stamp_on_receipt'


def read_bearings(path: FilePath, scenario: Scenario) -> Bearings:
    """Return each sensor's readings: those on its own two topics, or else its source's."""
    with open_bag(path) as bag:
        topics = bag.find({name: f'{name}/bearing' for name in scenario.sensors}, [BEARING])
        scans = bag.find({name: f'{name}/bearing_scan' for name in scenario.sensors}, [SCAN])
        others = [sensor for name, sensor in scenario.sensors.items() if name not in topics | scans]
        detections = Detections(bag, scenario, others)
        heard = {*topics, *scans, *detections.heard}
        if not heard:
            wanted = (detections.missing.get(s.name, [f'{s.name}/bearing']) for s in others)
            raise bag.lacks(*chain.from_iterable(wanted))
        poses = _read_poses(bag, scenario, heard - detections.placed)

        def placed(reading: Reading) -> Reading:
            if (route := poses.get(reading.sensor)) is None:
                return reading
            pose = pose_at(route[0], route[1:].T, reading.time, scenario.period)
            return taken_from(pose, reading)

        journal = Journal()
        for sensor, missing in detections.missing.items():
            journal.warn(f'the bag has no message on {" or ".join(missing)}, which {sensor} reads')
        published = _published(bag, scenario, scans, topics)
        bearings = Bearings.from_rows(map(placed, chain(published, detections.readings(journal))))
        if detections.heard and not len(bearings):
            causes = '; '.join(journal.take_warnings()[:3]) or 'they detected nothing'
            raise InputError(f'the sources gave no bearing: {causes}', path)
        _check_times(bag, 'bearings', bearings.times, scenario.period, _RESTAMP)
    for text in journal.take_warnings():
        warn(text, path)
    for cause, number in journal.drops.most_common():
        warn(f'dropped in all: {number:,} x {cause}', path)
    return bearings


def _published(
    bag: Bag, scenario: Scenario, scans: Mapping[str, str], bearings: Mapping[str, str]
) -> Iterator[Reading]:
    """Yield the readings in each sensor's scans, and those of its bearings that no scan had."""
    unpaired: Counter[int] = Counter()

    def stamped(reading: Reading, received: float) -> Reading:
        is_restamped = scenario.sensors[reading.sensor].stamp_on_receipt
        return reading._replace(time=received) if is_restamped else reading

    sensors = {topic: name for name, topic in scans.items()}
    absences = {topic: Absences(scenario.sensors[name], scenario) for name, topic in scans.items()}
    for topic, received, message in bag.messages(sensors):
        scan = from_scan(message, sensors[topic])
        unpaired.update(map(identity, scan))
        for reading in scan + absences[topic].of(from_stamp(message.header.stamp), scan):
            yield stamped(reading, received)
    sensors = {topic: name for name, topic in bearings.items()}
    for topic, received, message in bag.messages(sensors):
        reading = from_bearing(message, sensors[topic])
        if reading.sensor in scans and unpaired[key := identity(reading)]:
            unpaired[key] -= 1
        else:
            yield stamped(reading, received)


def read_odometry(path: FilePath, scenario: Scenario) -> OdometrySamples:
    """Return the messages of the targets with the odometry model."""
    if not scenario.robots:
        return OdometrySamples.from_rows([])
    with open_bag(path) as bag:
        if not (topics := find_odometry(bag, scenario)):
            raise bag.lacks(*(scenario.targets[name].odometry_topic for name in scenario.robots))
        odometry = OdometrySamples.from_rows(samples_on(bag, topics))
        _check_times(bag, 'odometry', odometry.times, scenario.period)
    return odometry


def read_truth(path: FilePath, scenario: Scenario | None) -> Truth:
    """Return the positions on `truth/<target>`: of the scenario's targets, or else of all."""
    with open_bag(path) as bag:
        heard = (topic.split('/')[-2:] for topic in bag.topics)
        names = [end[-1] for end in heard if end[0] == 'truth']
        wanted = {n: f'truth/{n}' for n in (scenario.targets_and_kinds if scenario else names)}
        if not (topics := bag.find(wanted, (ODOMETRY, POSE, TRACKS))):
            raise bag.lacks(*wanted.values() or ['truth/'])
        paths = _read_paths(bag, topics.values(), scenario.frame if scenario else None)
    targets = {topic: name for name, topic in topics.items()}
    return Truth({targets.get(key, key): rows[:4] for key, rows in paths.items()})


def _check_times(bag: Bag, what: str, times: Array, period: float, advice: str = '') -> None:
    if not len(times):
        raise InputError(f'the bag has the topics of {what}, but no message on them', bag.path)
    if not times.any():
        raise InputError(f'the stamps of the {what} are all zero{advice}', bag.path)
    if finding := implausible_time(times, period):
        cause = finding.cause.removeprefix('time: ').partition(';')[0].replace('rows', 'stamps')
        raise InputError(f'{what}: {cause}{advice}', bag.path)


def _read_poses(bag: Bag, scenario: Scenario, heard: Collection[str]) -> dict[str, Array]:
    """Return the path of each sensor among `heard` that moves with a known pose."""
    names = {
        name: sensor.carrier_topic
        for name, sensor in scenario.sensors.items()
        if name in heard and sensor.carrier_topic
    }
    topics = bag.find(names, (POSE, ODOMETRY))
    paths = _read_paths(bag, topics.values(), scenario.frame, level=True)
    for name, topic in names.items():
        if topics.get(name) not in paths:
            raise bag.lacks(f'{topic} with a pose of sensor {name!r}')
    return {name: paths[topic] for name, topic in topics.items()}


def _read_paths(
    bag: Bag, topics: Collection[str], frame: str | None, *, level: bool = False
) -> dict[str, Array]:
    """Return times, x, y, z and unwrapped yaw as rows, by topic or by the name of a `Track`.

    With `level`, warn of each topic whose poses are not.
    """
    flat: defaultdict[str, array[float]] = defaultdict(lambda: array('d'))
    upright = set(topics if level else ())
    for topic, _, message in bag.messages(topics):
        given = message.header.frame_id.lstrip('/')
        if frame and given not in ('', frame):
            cause = f"{quoted(topic)} is in the frame {quoted(given)}, not the scenario's {frame!r}"
            raise InputError(cause, bag.path)
        for each in getattr(message, 'tracks', [message]):
            pose = getattr(each.pose, 'pose', each.pose)
            if topic in upright and is_tilted(pose):
                upright.remove(topic)
                warn(TILTED.format(topic), bag.path)
            x, y, yaw = from_pose(pose)
            if all(abs(number) <= limits.MAX_MAGNITUDE for number in (x, y, yaw)):
                z = pose.position.z if abs(pose.position.z) <= limits.MAX_MAGNITUDE else math.nan
                time = from_stamp(message.header.stamp)
                flat[getattr(each, 'target', topic)].extend((time, x, y, z, yaw))
    paths = {}
    for key, numbers in flat.items():
        rows = np.array(numbers).reshape(-1, 5).T
        paths[key] = rows = np.ascontiguousarray(rows[:, np.argsort(rows[0], kind='stable')])
        rows[4] = np.unwrap(rows[4])
    return paths

"""Bearings from the topics that sensors' sources name, through the drivers that the nodes use."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator

from cfdpf_ros.errors import InputError, explain
from cfdpf_ros.journal import Journal
from cfdpf_ros.models.messages import from_stamp
from cfdpf_ros.models.readings import Reading
from cfdpf_ros.recordings.bags.storage import Bag
from cfdpf_ros.scenario.description import Scenario, Sensor
from cfdpf_ros.sources.contract import Dropped, Subscription, TopicDriver
from cfdpf_ros.sources.naming import Namer
from cfdpf_ros.sources.scans import Absences


class Detections:
    """The sources of some sensors, each joined to its topics in a bag."""

    def __init__(self, bag: Bag, scenario: Scenario, sensors: Iterable[Sensor]) -> None:
        self._bag = bag
        self._absences: dict[str, Absences] = {}
        self._feeds: defaultdict[str, list[tuple[Sensor, Namer, Subscription]]] = defaultdict(list)
        #: The sensors that have any topic in the bag, and the topics that each sensor lacks.
        self.heard: set[str] = set()
        self.missing: defaultdict[str, list[str]] = defaultdict(list)
        #: Those of them whose readings come with a pose.
        self.placed: set[str] = set()
        for sensor in sensors:
            if sensor.source is None or not isinstance(sensor.source.driver, TopicDriver):
                continue
            namer, self._absences[sensor.name] = Namer(sensor, scenario), Absences(sensor, scenario)
            for wanted in _subscriptions(sensor.name, sensor.source.driver):
                name = wanted.topic.replace('<sensor>', sensor.name)
                if topic := bag.find({name: name}, [wanted.type]).get(name):
                    self._feeds[topic].append((sensor, namer, wanted))
                    self.heard.add(sensor.name)
                    if namer.goes_by_gps:
                        self.placed.add(sensor.name)
                else:
                    self.missing[sensor.name].append(name)

    def readings(self, journal: Journal) -> Iterator[Reading]:
        """Yield what the drivers make of the messages, in the order of recording."""
        for topic, received, message in self._bag.messages(self._feeds):
            stamp = from_stamp(message.header.stamp) if hasattr(message, 'header') else received
            for sensor, namer, wanted in self._feeds[topic]:
                time = received if sensor.stamp_on_receipt else stamp
                try:
                    found, drops = namer.scan([*wanted.convert(message)], time, wanted.is_scan)
                except Exception as error:  # as in a node, the next message may be good
                    found, drops = None, [Dropped(f'messages on {topic}', explain(error))]
                for cause, detail in drops:
                    journal.drop(f'{cause} ({sensor.name})', detail)
                if found is not None:
                    yield from found + self._absences[sensor.name].of(time, found)


def _subscriptions(sensor: str, driver: TopicDriver) -> list[Subscription]:
    try:
        return list(driver.subscriptions())
    except Exception as error:
        raise InputError(f'the source of {sensor} failed: {explain(error)}') from None

"""What `track` does with its inputs before any filter sees them."""

import pytest

from cfdpf_ros import Journal, World, read_scenario, track
from cfdpf_ros.evaluation.offline.runner import FILTERS
from cfdpf_ros.scenario.bundled import config_folder


@pytest.mark.parametrize('name', FILTERS)
def test_a_reading_of_an_unknown_sensor_is_dropped_and_counted(name):
    scenario, journal = read_scenario(config_folder() / 'bot.yaml'), Journal()
    first, *others = World(scenario, 0).step().readings
    readings = [first._replace(sensor='stranger'), *others]
    assert list(track(scenario, readings, filter=name, journal=journal))
    assert journal.drops == {'bearings of an unknown sensor': 1}
    assert "'stranger'" in journal.take_warnings()[0]

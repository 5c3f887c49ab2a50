from dataclasses import replace

import pytest
from scenes import NOISE, room

from cfdpf_ros import Journal, World
from cfdpf_ros.intake.intake import Intake
from cfdpf_ros.scenario.description import Sensor

CEILING = Sensor('a', NOISE, (0.0, 3.0), z=2.8, pitch=0.6, elevation_std=0.02, range_std=(0.1, 0))


def warnings_of(stated, unit=1.0):
    scenario, journal = room(sensors={'a': CEILING}, links={'a': ()}, period=0.1), Journal()
    world, intake = World(scenario), Intake(scenario, {'a': stated}, journal)
    for _ in range(60):
        (reading,) = world.step().readings
        intake.add_reading(reading._replace(range=unit * reading.range), reading.time)
    return journal.take_warnings()


def test_a_sensor_that_is_described_rightly_earns_no_warning():
    assert warnings_of(CEILING) == []


@pytest.mark.parametrize('mistake', [{'pitch': -0.6}, {'z': 0.0}])
def test_a_wrong_sign_of_the_pitch_or_a_missing_height_is_named_once(mistake):
    (warning,) = warnings_of(replace(CEILING, **mistake))
    assert 'point away from tag' in warning


def test_ranges_in_centimetres_are_named_once_if_they_are_used():
    (warning,) = warnings_of(CEILING, unit=100.0)
    assert 'in metres' in warning
    assert warnings_of(replace(CEILING, range_std=None), unit=100.0) == []

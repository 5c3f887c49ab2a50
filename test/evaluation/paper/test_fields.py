import math

import numpy as np
import pytest

from cfdpf_ros.errors import InputError
from cfdpf_ros.evaluation.paper.fields import field_world, link_radius, random_field
from cfdpf_ros.scenario.bundled import bundled
from cfdpf_ros.scenario.reader import read_scenario


def test_the_turning_target_passes_the_positions_that_the_paper_prints():
    world = field_world(random_field('bot', 0), 0)
    path = [world.step().states['bot'][:2] for _ in range(3)]
    printed = [(2.6904, 5.6209), (2.3932, 5.2321), (2.1098, 4.8318)]
    np.testing.assert_allclose(path, printed, atol=0.02)


@pytest.mark.parametrize('count', [1, 2, 5, 20, 100])
def test_sensors_in_range_are_linked_and_form_one_network(count):
    field = random_field('unicycle', count, count)
    places = {name: sensor.position for name, sensor in field.sensors.items()}
    assert len(places) == count
    for name, place in places.items():
        near = {other for other in places if math.dist(place, places[other]) <= link_radius(count)}
        assert set(field.links[name]) == near - {name}
    reached = {next(iter(places))}
    for _ in places:
        reached.update(*(field.links[name] for name in reached.copy()))
    assert reached == set(places)


def test_the_prior_is_as_wrong_as_it_says():
    means = [random_field('unicycle', seed).targets['unicycle'].prior.mean for seed in range(150)]
    errors = np.sqrt(np.mean((np.array(means) - (3, 5, 0)) ** 2, axis=0))
    assert errors == pytest.approx([0.5, 0.5, 0.2], rel=0.2)


def test_a_seed_repeats():
    assert random_field('bot', 4) == random_field('bot', 4) != random_field('bot', 5)


@pytest.mark.parametrize(('kind', 'count'), [('boat', 20), ('bot', 0)])
def test_a_field_that_cannot_be_is_refused(kind, count):
    with pytest.raises(InputError, match='field'):
        random_field(kind, 0, count)


@pytest.mark.parametrize('kind', ['bot', 'unicycle'])
def test_the_bundled_scenarios_are_fields_of_the_same_kind(kind):
    scenario, field = read_scenario(bundled(kind)), random_field(kind, 0)
    assert scenario.targets[kind].motion == field.targets[kind].motion
    assert list(scenario.sensors) == list(field.sensors)
    assert scenario.sensors['s01'].noise.coefficients == pytest.approx(
        field.sensors['s01'].noise.coefficients
    )

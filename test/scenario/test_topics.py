"""Names whose topics would clash."""

import re
from pathlib import Path

import pytest

from cfdpf_ros import InputError, read_scenario
from cfdpf_ros.launching.plan import Plan
from cfdpf_ros.launching.processes import list_processes

STILL = '{motion: {model: stationary}}'
KIND = '{motion: {model: stationary}, count: unknown}'
WHEELS = 'motion: {model: odometry, distance_noise: 1, heading_noise: 1, slip_noise: 1}'
FIXED = '{position: [0, 0]}'
MANUAL = (Path(__file__).parents[2] / 'docs' / 'nodes.md').read_text(encoding='utf-8')
#: Every topic that the manual gives a sensor, so that none is forgotten. `reset` is a service.
ENDINGS = sorted(set(re.findall(r'`/<sensor>/(\w+)`', MANUAL)) - {'reset'})


@pytest.fixture
def save(tmp_path):
    def save(sensor, *targets):
        lines = ['period: 1', 'area: {x: [0, 9], y: [0, 9]}', 'noise: {std_deg: 1}']
        lines += [f'sensors: {{{sensor}}}', 'targets:', *(f'  {each}' for each in targets)]
        (tmp_path / 'site.yaml').write_text('\n'.join(lines))
        return tmp_path / 'site.yaml'

    return save


def test_a_kind_cannot_have_a_topic_of_the_sensor_truth(save):
    assert {'tracks', 'bearing', 'carrier_pose'} <= set(ENDINGS)
    for name in ENDINGS:
        with pytest.raises(InputError, match=f":6: .*sensor 'truth' .* topic truth/{name}; rename"):
            read_scenario(save('truth: {}', f'{name}: {KIND}'))


@pytest.mark.parametrize(
    ('sensor', 'targets'),
    [
        (f'truth: {FIXED}', [f'bearing: {STILL}']),
        (f'door: {FIXED}', [f'truth: {{{WHEELS}}}', f'odom: {STILL}']),
        (f'door: {FIXED}', [f'truth: {STILL}', f'initialpose: {KIND}']),
    ],
)
def test_other_clashes_with_the_truth_are_refused(save, sensor, targets):
    with pytest.raises(InputError, match='would share the topic truth/'):
        read_scenario(save(sensor, *targets))


@pytest.mark.parametrize(
    ('sensor', 'targets'),
    [
        (f'truth: {FIXED}', [f'{name}: {STILL}' for name in ('carrier_pose', 'reset', 'estimate')]),
        ('truth: {pose_topic: where}', [f'carrier_pose: {STILL}']),
        (f'door: {FIXED}', [f'tracks: {KIND}', f'truth: {STILL}', f'odom: {STILL}']),
        (f'door: {FIXED}', [f'truth: {{{WHEELS}, odom_topic: wheels}}', f'odom: {STILL}']),
        (f'playback: {FIXED}, centralized: {FIXED}', [f'end: {STILL}', f'markers: {STILL}']),
    ],
)
def test_names_that_only_come_close_can_run(save, sensor, targets):
    assert list_processes(Plan(scenario=save(sensor, *targets), simulate=True))


@pytest.mark.parametrize(
    ('sensor', 'target', 'wish'),
    [
        ('truth', 'tracks', {'simulate': True}),
        ('truth', 'bearing_scan', {'view': True}),
        ('centralized', 'tag', {'centralized': True}),
    ],
)
def test_a_clash_with_a_program_is_refused_only_if_that_runs(save, sensor, target, wish):
    path = save(f'{sensor}: {FIXED}', f'{target}: {STILL}')
    assert list_processes(Plan(scenario=path))
    with pytest.raises(InputError, match=f"sensor '{sensor}' .*would share"):
        list_processes(Plan(scenario=path, **wish))

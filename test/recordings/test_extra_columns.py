"""A column that the first release ignored never gets a table refused."""

import pytest

from cfdpf_ros import InputError, read_bearings, read_odometry, read_scenario, read_truth
from cfdpf_ros.errors import InputWarning

SITE = """period: 1
area: {x: [0, 9], y: [0, 9], z: [0, 9]}
noise: {std_deg: 1, elevation_std_deg: 1, range_std: 1, rssi_slope: 0.1}
sensors: {kite: {}}
targets:
  drone: {motion: {model: constant_velocity_3d, velocity_noise: 1}}
  robot: {motion: {model: odometry, distance_noise: 1, heading_noise: 1, slip_noise: 1}}
"""


def read_path(path, scenario):
    return read_truth(path, scenario).in_space('drone', [1, 2]).astype(str).tolist()


def read_path_alone(path, _):
    return read_path(path, None)


BEARINGS = 'sensor;target;bearing;sensor_x;sensor_y;sensor_yaw', 'kite;drone;1.234;1;2;0'
#: For each column: its table's reader, and the headings and cells between the time and it.
COLUMNS = [
    *(
        (column, read_bearings, *BEARINGS)
        for column in ('elevation', 'elevation_deg', 'range', 'rssi', 'sensor_z')
    ),
    ('lateral_speed', read_odometry, 'target;speed;turn_rate', 'robot;1.234;0'),
    *(('z', read, 'target;x;y', 'drone;1.234;0') for read in (read_path, read_path_alone)),
]
#: How many times the column is there, its second cell, and the line and cause of the warning.
FAULTS = [
    (1, 'left', ':3: .*not a number'),
    (1, '1,000.5', ':3: .*thousands'),
    (2, '1', ':1: .*twice'),
]


@pytest.fixture
def outcome(tmp_path):
    (tmp_path / 'site.yaml').write_text(SITE)
    scenario, path = read_scenario(tmp_path / 'site.yaml'), tmp_path / 'table.csv'

    def outcome(read, headings, cells, columns=(), first='', second=''):
        rows = ['time', headings, *columns], ['1', cells], ['2', cells]
        rows[1].extend([first] * len(columns))
        rows[2].extend([second] * len(columns))
        path.write_text('\n'.join(map(';'.join, rows)))
        return list(read(path, scenario))

    return outcome


@pytest.mark.filterwarnings('ignore:.*no such column')
@pytest.mark.parametrize(('column', 'read', 'headings', 'cells'), COLUMNS)
class TestEachColumn:
    @pytest.mark.parametrize(('count', 'cell', 'cause'), FAULTS)
    def test_it_is_ignored_with_a_warning(
        self, outcome, column, read, headings, cells, count, cell, cause
    ):
        with pytest.warns(InputWarning, match=f'{cause}.*ignored'):
            found = outcome(read, headings, cells, [column] * count, '1', cell)
        assert found == outcome(read, headings, cells)

    def test_its_decimal_mark_puts_no_other_in_doubt(self, outcome, column, read, headings, cells):
        with_commas = outcome(read, headings, cells, [column], '0,5', '0,5')
        assert with_commas == outcome(read, headings, cells, [column], '0.5', '0.5')
        assert with_commas != outcome(read, headings, cells)


@pytest.mark.filterwarnings('ignore:.*no such column')
@pytest.mark.parametrize(('column', 'read', 'headings', 'cells'), COLUMNS[4:])
def test_a_number_over_the_limit_is_ignored_too(outcome, column, read, headings, cells):
    with pytest.warns(InputWarning, match=f':3: {column}: .*limit.*ignored'):
        found = outcome(read, headings, cells, [column], '1', '1e30')
    assert found == outcome(read, headings, cells)


def test_a_doubtful_decimal_mark_refuses_only_a_column_that_was_always_read(outcome):
    table = read_odometry, 'target;speed;turn_rate', 'robot;1,234;1.234'
    with pytest.raises(InputError, match='decimal mark'):
        outcome(*table)
    with pytest.warns(InputWarning, match='lateral_speed: .*decimal mark'):
        outcome(*table[:2], 'robot;0.5;0', ['lateral_speed'], '1,234', '1')

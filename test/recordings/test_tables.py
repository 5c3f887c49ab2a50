import csv
import math
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from driving import yard
from hypothesis import given, settings
from hypothesis import strategies as st
from scenes import truth_of

from cfdpf_ros import limits
from cfdpf_ros.errors import InputError, InputWarning
from cfdpf_ros.models.geometry import Pose
from cfdpf_ros.models.motion import ConstantVelocity, Odometry
from cfdpf_ros.models.noise import BearingNoise
from cfdpf_ros.models.readings import OdometrySample, Reading
from cfdpf_ros.recordings import tables, writers
from cfdpf_ros.recordings.series import Bearings, OdometrySamples
from cfdpf_ros.scenario.description import Scenario, Sensor, Target
from cfdpf_ros.scenario.reader import read_scenario
from cfdpf_ros.tracking.results import Estimate

NOISE = BearingNoise.from_std(0.1)
SCENARIO = Scenario(
    period=0.25,
    targets={'tag': Target('tag', ConstantVelocity(1)), 'bot': Target('bot', Odometry(1, 1, 1))},
    landmarks={'007': (0, 0), '=1+1': (1, 1)},
    sensors={
        'door': Sensor('door', NOISE, (0, 3)),
        'wall': Sensor('wall', NOISE, (6, 0)),
        'drone': Sensor('drone', NOISE),
    },
    links={},
)
HEADER = 'time,sensor,target,bearing\n'
POSE_HEADER = 'time,sensor,target,bearing,sensor_x,sensor_y,sensor_yaw\n'
ROWS = [
    '1717165805.25,door,tag,-0.5\n',
    '1717165805.25,wall,007,1.234\n',
    '1717165806,door,tag,3\n',
]
CLEAN = HEADER + ''.join(ROWS)
READINGS = [
    Reading(1717165805.25, 'door', 'tag', -0.5),
    Reading(1717165805.25, 'wall', '007', 1.234),
    Reading(1717165806, 'door', 'tag', 3),
]
quick = settings(derandomize=True, deadline=None, max_examples=100, database=None)


@pytest.fixture(scope='module')
def path(tmp_path_factory):
    return tmp_path_factory.mktemp('tables') / 'table.csv'


@pytest.fixture(scope='module')
def read(path):
    def read(text, reader=tables.read_bearings):
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return reader(path, SCENARIO)

    return read


def each_line(change):
    return ''.join(change(line) + '\n' for line in CLEAN.splitlines())


def at_times(times):
    return HEADER + ''.join(f'{time},door,tag,1\n' for time in times)


VARIANTS = {
    'clean': CLEAN,
    **{name: CLEAN.encode(name) for name in ('utf-8-sig', 'utf-16', 'utf-16-le', 'utf-32')},
    'code page': each_line(lambda line: line + ',caf\u00e9').encode('cp1252'),
    'crlf': CLEAN.replace('\n', '\r\n'),
    'cr': CLEAN.replace('\n', '\r'),
    'no last newline': CLEAN.rstrip(),
    'tabs': CLEAN.replace(',', '\t'),
    'spaces': '# ' + CLEAN.replace(',', '   '),
    'padding': CLEAN.replace(',', ' ,\u00a0'),
    'semicolons': 'sep=;\n' + CLEAN.replace(',', ';').replace('.', ','),
    'quoted commas': each_line(lambda line: '"' + line.replace(',', '","').replace('.', ',') + '"'),
    'commas in one column': CLEAN.replace(',', ';').replace('0.5', '0,5').replace('1.2', '1,2'),
    'headings': CLEAN.replace(HEADER, ' Time (s), SENSOR ,Target,Bearing [rad]\n'),
    'reordered': each_line(lambda line: ','.join(reversed(line.split(',')))),
    'extra columns': each_line(lambda line: f'#1,{line},"two\nlines",').replace(
        '"two\nlines"', 'n', 1
    ),
    'blank rows': CLEAN.replace('\n', '\n\n,,,\n \n'),
    'title': 'Hall: time sensor target bearing\n\n' + CLEAN,
    'comment': CLEAN + '# 1717165807,door,tag,1\n',
    'joined': CLEAN + '\ufeff' + CLEAN,
    'unsorted': HEADER + ''.join(reversed(ROWS)),
    'typeset minus': CLEAN.replace('-', '\u2212'),
    'iso': CLEAN.replace('1717165805.25', '2024-05-31T16:30:05.25+02:00').replace(
        '1717165806', '2024-05-31 14:30:06'
    ),
}


@pytest.mark.parametrize('variant', VARIANTS)
def test_a_variant_reads_like_the_clean_table(read, variant):
    bearings = read(VARIANTS[variant])
    assert list(bearings) == READINGS
    assert (len(bearings), bearings.start, bearings.end) == (3, 1717165805.25, 1717165806)


MISTAKES = [
    ('', 1, 'empty'),
    (HEADER, 1, 'no rows'),
    (''.join(ROWS), 1, 'no header'),
    ('Title\n' + CLEAN.replace('time', 'time_ms'), 2, "if 'time_ms' is meant"),
    (CLEAN.replace('bearing', 'bearing,bearing_deg'), 1, 'keep one'),
    (CLEAN.replace('wall', 'wal'), 3, "did you mean 'wall'"),
    (CLEAN.replace('007', '7'), 3, "unknown target '7'"),
    (CLEAN.replace('wall', ''), 3, 'sensor: the cell is empty'),
    (CLEAN.replace('wall', 'w\u00e4ll').encode('cp1252'), 3, 'UTF-8'),
    (CLEAN.replace('1.234', 'north'), 3, "bearing: 'north' is not a number"),
    (CLEAN.replace('1.234', '1_2'), 3, 'not a number'),
    (CLEAN.replace('1.234', '1,234'), 3, 'decimal commas'),
    (CLEAN.replace('1.234', '"1,234"'), 3, 'thousands separator'),
    (CLEAN.replace('1.234', '45'), 3, "name the column 'bearing_deg'"),
    (CLEAN.replace('1.234', '"1.2'), 3, 'quotation mark'),
    (CLEAN.replace('1.234', '\0'), 3, 'NUL'),
    (CLEAN.replace('1717165806', ''), 4, 'time: the cell is empty'),
    (CLEAN.replace('1717165806', '#DIV/0!'), 4, 'not a number'),
    (CLEAN.replace('1717165806', '01/02/2024 10:00:00'), 4, 'nor a time like'),
    (CLEAN.replace('1717165806', '0'), 4, 'away from the other rows'),
    (at_times([1717165805250]), 2, 'milliseconds'),
    (at_times([1717165805250000000]), 2, 'nanoseconds'),
    (at_times(range(0, 90_000, 27)), 2, 'if these are milliseconds'),
    (at_times(range(0, 2000, 250)), 2, 'divide by 1000 to get seconds, else raise the period'),
    (at_times([*range(9), 5000, 9]), 11, '5000 is 4991 s away'),
    (at_times(range(2 * 10**9, 2 * 10**9 + 3_000_000, 20_000)), 151, 'steps, over the limit'),
    (HEADER + 'x' * 200_000, 2, 'line is over the limit'),
    (HEADER + '1,drone,tag,1\n', 2, 'sensor_x,sensor_y,sensor_yaw'),
    (POSE_HEADER + '1,drone,tag,1,2,,0\n', 2, 'sensor_y: the cell is empty'),
    (POSE_HEADER + '1,drone,tag,1,2,2,90\n', 2, 'degrees'),
    (b'PK\x03\x04', None, 'workbook'),
]


@pytest.mark.parametrize(('text', 'line', 'cause'), MISTAKES, ids=[row[2] for row in MISTAKES])
def test_a_mistake_gets_file_line_and_cause(read, path, text, line, cause):
    with pytest.raises(InputError) as caught:
        read(text)
    assert cause in caught.value.cause
    assert (caught.value.path, caught.value.line) == (path, line)


@pytest.mark.parametrize('limit', ['MAX_TABLE_BYTES', 'MAX_TABLE_ROWS'])
def test_limits(read, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 2)
    with pytest.raises(InputError, match='over the limit'):
        read(CLEAN)


@pytest.mark.parametrize(
    ('times', 'text'),
    [
        (range(0, 900, 27), '34 of 3,565 steps have one; if these are milliseconds'),
        (range(0, 36_000, 600), 'about 600 apart'),
        (range(1717000000, 1717100000, 600), '398,401 steps have one; a longer period'),
    ],
)
def test_sparse_rows_are_read_with_a_warning(read, times, text):
    with pytest.warns(InputWarning, match=text):
        assert len(read(at_times(times))) == len(times)


@pytest.mark.filterwarnings('error')
def test_pauses_and_slow_sensors_are_no_mistake(read):
    assert len(read(at_times([*range(30), *range(3600, 3605)]))) == 35
    assert len(read(at_times(range(0, 100, 5)))) == 20
    assert len(read(at_times(range(1717165800, 1717166400, 60)))) == 10


def test_degrees_and_missing_bearings(read):
    cells = ['180', '', 'NaN', '-inf', '#N/A']
    rows = ''.join(f'{time},door,tag,{cell}\n' for time, cell in enumerate(cells))
    bearings = read(HEADER.replace('bearing', 'Bearing (\u00b0)') + rows + rows)
    np.testing.assert_equal([reading.bearing for reading in bearings], [math.pi, *[math.nan] * 4])


def test_a_pose_is_passed_on_unless_it_repeats_the_scenario(read):
    text = (
        POSE_HEADER + '1,door,tag,1,0,3,0\n2,drone,tag,1,4,5,1\n3,wall,tag,1,7,0,0\n4,door,tag,1\n'
    )
    assert [reading.pose for reading in read(text)] == [None, Pose(4, 5, 1), Pose(7, 0, 0), None]


def test_the_pose_of_a_fixed_sensor_takes_the_place_of_its_yaw(path):
    door = replace(SCENARIO.sensors['door'], yaw=math.pi)
    path.write_text(POSE_HEADER + '1,door,tag,0.1,0.01,3,3.14\n')
    (reading,) = tables.read_bearings(path, replace(SCENARIO, sensors={'door': door}))
    assert reading.pose.compose(door.mount) == pytest.approx((0.01, 3, 3.14))


def test_milliseconds_are_told_from_sensors_that_take_turns(path):
    sensors = {f's{n}': Sensor(f's{n}', NOISE, (n, 0)) for n in range(60)}
    scenario = replace(SCENARIO, sensors=sensors, period=1.0)

    def rows(interval, stagger):
        times = ((n, k * interval + n * stagger) for n in range(60) for k in range(5))
        path.write_text(HEADER + ''.join(f'{time},s{n},tag,1\n' for n, time in times))
        return len(tables.read_bearings(path, scenario))

    assert rows(interval=60, stagger=1) == 300
    with pytest.raises(InputError, match='milliseconds'):
        rows(interval=1000, stagger=0.1)


def test_the_last_odometry_row_of_a_time_stays_last(read, path):
    samples = [OdometrySample(1, 'bot', 0.5, 0), OdometrySample(1, 'bot', 0.25, -1)]
    writers.write_odometry(path, [OdometrySample(2, 'bot', 0, 0), *samples, samples[1]])
    assert list(tables.read_odometry(path, SCENARIO)) == [*samples, OdometrySample(2, 'bot', 0, 0)]
    assert list(OdometrySamples.from_rows(samples * 2)) == samples
    with pytest.raises(InputError, match=':2: speed: the cell is empty'):
        read('time,target,speed,turn_rate\n1,bot,,0\n', tables.read_odometry)


def test_truth_bridges_gaps_and_knows_nothing_outside_its_span(path):
    rows = [(3, 'tag', 4, 0), (2, 'tag', math.nan, 9), (1, 'tag', 0, 2), (1, 'other', 7, 7)]
    writers.write_truth(path, rows)
    for truth in tables.read_truth(path, SCENARIO), truth_of(rows):
        assert truth.targets == ('tag', 'other')
        expected = [[math.nan, 0, 2, 4, math.nan], [math.nan, 2, 1, 0, math.nan]]
        np.testing.assert_equal(truth.at('tag', [0.9, 1, 2, 3 + 1e-9, 3.1]), expected)
        np.testing.assert_equal(truth.at('bot', [1]), [[math.nan], [math.nan]])


def test_truth_with_two_spellings_of_a_target(path):
    writers.write_truth(path, [(1, 'Tag', 0, 0), (2, 'tag', 0, 0), (3, 'tag', 0, 0)])
    with pytest.raises(InputError, match=":2: unknown target 'Tag'; did you mean 'tag'"):
        tables.read_truth(path)


def test_a_track_has_all_states_and_no_float_dust(path):
    covariance = np.diag([0.1 + 0.2, 2, 3, 4])
    estimates = [
        Estimate(6242220961 * 0.2, 'door', 'tag', np.array([1, 2, 3, -0.0]), covariance, 0.1 * 3),
        Estimate(10.0, '=wall', 'bot', np.array([5412345.6789, 2, 3]), covariance[:3, :3]),
    ]
    writers.write_track(path, SCENARIO, iter(estimates))
    assert path.read_text().splitlines() == [
        'time,node,target,x,y,var_x,cov_xy,var_y,lag,vx,vy,heading',
        '1248444192.2,door,tag,1,2,0.3,0,2,0.3,3,0,',
        "10,'=wall,bot,5412345.6789,2,0.3,0,2,0,,,3",
    ]


def test_pose_columns_are_written_only_if_needed(path):
    writers.write_bearings(path, iter(READINGS))
    assert path.read_text() == CLEAN


def test_no_readings():
    assert list(Bearings.from_rows([])) == []
    assert math.isnan(Bearings.from_rows([]).start)


def test_memory_stays_near_the_size_of_the_file(path):
    path.write_text(at_times(1717165805 + step / 8 for step in range(20_000)))
    tracemalloc.start()
    bearings = tables.read_bearings(path, SCENARIO)
    held, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert len(bearings) == 20_000
    assert held < 1.5 * path.stat().st_size
    assert peak < 8 * path.stat().st_size


@pytest.mark.filterwarnings('error')
@pytest.mark.parametrize(
    ('case', 'outcome'), [('bot', InputError), ('ble/walk2', InputWarning), ('mrclam6', InputError)]
)
def test_milliseconds_from_zero_are_noticed_in_a_recording(data, path, case, outcome):
    scenario = read_scenario(data / case / 'scenario.yaml')
    bearings = tables.read_bearings(data / case / 'bearings.csv', scenario)
    assert len(bearings) == (data / case / 'bearings.csv').read_text().count('\n') - 1
    scaled = (r._replace(time=round(1000 * (r.time - bearings.start))) for r in bearings)
    writers.write_bearings(path, scaled)
    with pytest.raises(outcome, match='milliseconds'):
        tables.read_bearings(path, scenario)


ANGLES = st.integers(-31415, 31415).map(lambda count: count / 10_000)
FIXED = st.builds(
    Reading,
    st.integers(0, 5000).map(lambda count: (1717165805000 + count) / 1000),
    st.sampled_from(['door', 'wall']),
    st.sampled_from(['tag', '007', '=1+1']),
    ANGLES,
    st.just(0.0),
    st.none(),
    *[st.none()] * 3,
    st.just(0.0),
)
MOVING = st.builds(
    lambda reading, *pose: reading._replace(sensor='drone', pose=Pose(*pose)), FIXED, *[ANGLES] * 3
)


@quick
@given(
    st.lists(FIXED | MOVING, min_size=1, max_size=8),
    st.sampled_from(',;\t|'),
    st.sampled_from(['utf-8', 'utf-8-sig', 'utf-16']),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_readings_survive_writing_and_saving_again(path, readings, delimiter, encoding, quoting):
    writers.write_bearings(path, readings * 2)
    rows = list(csv.reader(path.read_text().splitlines()))
    with path.open('w', encoding=encoding, newline='') as file:
        csv.writer(file, delimiter=delimiter, quoting=quoting).writerows(rows)
    result = list(tables.read_bearings(path, SCENARIO))
    assert result == sorted(dict.fromkeys(readings), key=lambda reading: reading[:3])
    assert result == list(Bearings.from_rows(readings))


@quick
@given(
    st.integers(0, len(CLEAN)),
    st.integers(0, 8),
    st.sampled_from([b',', b'"', b'\n', b'\r', b'#', b'e999', b'-', b';']) | st.binary(max_size=4),
)
def test_any_damage_gives_sane_rows_or_a_message(read, position, cut, insert):
    try:
        readings = list(read(CLEAN.encode()[:position] + insert + CLEAN.encode()[position + cut :]))
    except InputError:
        return
    times = [reading.time for reading in readings]
    assert times == sorted(times)
    assert times[-1] - times[0] <= limits.MAX_STEPS * SCENARIO.period
    assert all(reading.sensor in SCENARIO.sensors for reading in readings)


def test_a_lateral_speed_is_written_only_where_there_is_one(tmp_path):
    path, scenario = tmp_path / 'odometry.csv', yard(tmp_path)
    samples = [OdometrySample(1, 'robot', 0.5, 0.1), OdometrySample(2, 'robot', 0, 0, -0.25)]
    for count, last in (1, 'turn_rate'), (2, 'lateral_speed'):
        writers.write_odometry(path, samples[:count])
        assert path.read_text().splitlines()[0].endswith(last)
        assert list(tables.read_odometry(path, scenario)) == samples[:count]
    path.write_text('time,target,speed,turn_rate,Lateral speed (m/s)\n2,robot,0,0,-0.25\n')
    assert list(tables.read_odometry(path, scenario)) == samples[1:]

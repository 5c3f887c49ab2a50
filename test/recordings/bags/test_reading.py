import math
import random
import re
import sys
from pathlib import Path

import pytest

from cfdpf_ros.cli.main import main
from cfdpf_ros.errors import InputError
from cfdpf_ros.models.geometry import Pose
from cfdpf_ros.models.readings import OdometrySample, Reading
from cfdpf_ros.recordings.bags.definitions import BEARING, FIELDS, ODOMETRY, POSE
from cfdpf_ros.recordings.tables import read_bearings, read_odometry, read_truth


@pytest.mark.parametrize('storage', ['MCAP', 'SQLITE3'])
@pytest.mark.parametrize('form', ['folder', 'metadata', 'file', 'no metadata'])
@pytest.mark.parametrize('compression', [None, 'FILE', 'MESSAGE'])
def test_each_form_of_bag(messages, scenario, tmp_path, storage, form, compression):
    messages.bearing('/site/hall/door/bearing', 10.25, 0.5, variance=0.01, received=11)
    messages.bearing('/site/hall/window/bearing', 0, -0.5, received=10.5)
    messages.bearing('/site/hall/backdoor/bearing', 10, 1.0)
    messages.odometry('/site/hall/robot/odom', 10, 0.2, -0.1)
    messages.pose('/site/hall/truth/robot', 10, 3, 4, kind=ODOMETRY)
    bag = messages.save(tmp_path / 'run', storage, compression)
    if form == 'metadata':
        bag /= 'metadata.yaml'
    elif form != 'folder':
        (bag / 'metadata.yaml').unlink()
    if form == 'file':
        (bag,) = bag.iterdir()
    assert list(read_bearings(bag, scenario)) == [
        Reading(10.25, 'door', 'robot', 0.5, 0.01),
        Reading(10.5, 'window', 'robot', -0.5),
    ]
    assert list(read_odometry(bag, scenario)) == [OdometrySample(10, 'robot', 0.2, -0.1, 0, Pose())]
    for truth in read_truth(bag, scenario), read_truth(bag):
        assert truth.path('robot').tolist() == [[10], [3], [4]]


@pytest.mark.parametrize('kind', [POSE, ODOMETRY])
def test_poses_are_interpolated_the_short_way_round(messages, scenario, tmp_path, kind):
    messages.pose('/mocap/drone', 1.0, 0, 2, 3.0, kind)
    messages.pose('/mocap/drone', 1.1, math.nan, 0, 0, kind)
    messages.pose('/mocap/drone', 1.5, 1, 2, -3.0, kind)
    messages.bearing('/drone/bearing', 1.25, 0.1)
    messages.bearing('/drone/bearing', 2.1, 0.1)
    between, beyond = read_bearings(messages.save(tmp_path / 'run'), scenario)
    assert between.pose == pytest.approx((0.5, 2, math.pi))
    assert beyond.pose is None


@pytest.mark.parametrize(
    ('rows', 'cause'),
    [
        ([], 'it is empty'),
        ([('bearing', '/gate/bearing', 1, 0)], "door/bearing.*its topics are '/gate/bearing'"),
        ([('pose', '/door/bearing', 1, 0, 0)], 'has the type .*PoseStamped'),
        ([('bearing', f'/{site}/door/bearing', 1, 0) for site in 'ab'], 'one namespace'),
        ([('bearing', '/door/bearing', 0, 0, 0, 5)], 'all zero.*stamp_on_receipt'),
        ([('bearing', '/door/bearing', t, 0) for t in (1, 2, 1e9)], 'away from the other stamps'),
        ([('bearing', '/drone/bearing', 1, 0)], "/mocap/drone with a pose of sensor 'drone'"),
        (
            [('bearing', '/drone/bearing', 1, 0), ('pose', '/mocap/drone', 1, 0, 0, 0, POSE, 'x')],
            "in the frame 'x', not the scenario's 'map'",
        ),
    ],
)
def test_a_wrong_bag_is_named_with_its_cause(messages, scenario, tmp_path, rows, cause):
    for method, *arguments in rows:
        getattr(messages, method)(*arguments)
    with pytest.raises(InputError, match=f'run: .*{cause}'):
        read_bearings(messages.save(tmp_path / 'run'), scenario)


def test_what_is_no_bag(messages, scenario, tmp_path):
    (tmp_path / 'old.bag').write_text('#ROSBAG V2.0\n')
    (tmp_path / 'text.db3').write_text('time,sensor\n')
    (tmp_path / 'x').mkdir()
    causes = {'x': 'no bag', 'old.bag': 'ROS 1', 'text.db3': 'no rosbag2', 'x.mcap': 'No such file'}
    for name, cause in causes.items():
        with pytest.raises(InputError, match=cause):
            read_bearings(tmp_path / name, scenario)


@pytest.mark.parametrize('storage', ['MCAP', 'SQLITE3'])
def test_damage_raises_nothing_but_input_errors(messages, scenario, tmp_path, storage):
    for step in range(1, 30):
        messages.bearing('/door/bearing', step, 0.5)
    bag = messages.save(tmp_path / 'run', storage)
    (file,) = bag.glob('run*')
    whole, rng, refused = file.read_bytes(), random.Random(0), 0
    file.write_bytes(whole[: len(whole) // 2])
    with pytest.raises(InputError, match='damaged'):
        read_bearings(bag, scenario)
    for _ in range(40):
        start = rng.randrange(len(whole) - 400)
        file.write_bytes(whole[:start] + rng.randbytes(400) + whole[start + 400 :])
        try:
            assert len(read_bearings(file, scenario)) == 29
        except InputError:
            refused += 1
    assert refused


def test_the_missing_library_is_named(scenario, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, 'rosbags', None)
    (tmp_path / 'run.mcap').touch()
    with pytest.raises(InputError, match=r"pip install 'rosbags"):
        read_bearings(tmp_path / 'run.mcap', scenario)


def test_the_fields_are_those_of_the_message():
    lines = (Path(__file__).parents[3] / 'msg' / 'Bearing.msg').read_text().splitlines()
    assert [line for line in lines if line[:1].isalpha()] == list(FIELDS[BEARING])


def test_track_takes_everything_from_one_bag(messages, scenario, tmp_path, capsys):
    for step in range(20, 40):
        time, x = step / 2, 3.3 + 0.2 * (step - 19)  # 0.3 m ahead of the prior
        messages.odometry('/robot/odom', time - 0.5, 0.4, 0)
        messages.pose('/truth/robot', time, x, 3, kind=ODOMETRY)
        messages.bearing('/door/bearing', time, math.atan2(3, x))
        messages.bearing('/window/bearing', time, math.atan2(3, x - 6))
    bag = str(messages.save(tmp_path / 'run'))
    assert main(['track', str(tmp_path / 'site.yaml'), bag, '--truth', bag]) == 0
    assert float(re.search(r'RMSE (\S+) m', capsys.readouterr().out)[1]) < 0.1
    assert main(['track', str(tmp_path / 'site.yaml'), bag, '--out', f'{bag}/run.mcap']) == 2
    assert 'also an input' in capsys.readouterr().err

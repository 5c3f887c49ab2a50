import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from cfdpf_ros.batch.calibration.editing import edit, rewrite

CHANGES = {'a': {'yaw': '5', 'noise': {'std': '2'}}}


@pytest.mark.parametrize(
    ('before', 'after'),
    [
        ('a: {yaw: 1}  # é\n', 'a: {yaw: 5, noise: {std: 2}}  # é\n'),
        ('a: {}', 'a: {yaw: 5, noise: {std: 2}}'),
        ('a:  # bare\nb: 1', 'a: {yaw: 5, noise: {std: 2}}  # bare\nb: 1'),
        ('a: {\n  yaw: 1,  # c\n}', 'a: {\n  yaw: 5, noise: {std: 2},  # c\n}'),
        (
            '# é\na:\n   at:\n   - 1  # x\n\n# next\nb: 1',
            '# é\na:\n   at:\n   - 1  # x\n   yaw: 5\n   noise: {std: 2}\n\n# next\nb: 1',
        ),
        ('a:\n  noise:\n    rate: 0', 'a:\n  noise:\n    rate: 0\n    std: 2\n  yaw: 5'),
        (
            'b: &b {yaw: 1}\na: {<<: *b, at: 0}',
            'b: &b {yaw: 1}\na: {<<: *b, at: 0, yaw: 5, noise: {std: 2}}',
        ),
    ],
)
def test_only_the_values_change(before, after):
    assert edit(before, CHANGES) == after


def test_a_change_never_spreads_through_an_alias():
    text = 'a: &a {yaw: 1, noise: &n {std: 9, rate: 0}}\nb: {<<: *a, at: 3}\nc: *n\n'
    assert edit(text, CHANGES) is None
    assert yaml.safe_load(rewrite(text, CHANGES)) == {
        'a': {'yaw': 5, 'noise': {'std': 2, 'rate': 0}},
        'b': {'yaw': 1, 'noise': {'std': 9, 'rate': 0}, 'at': 3},
        'c': {'std': 9, 'rate': 0},
    }


NOISE = st.fixed_dictionaries({}, optional={'std': st.integers(), 'rate': st.integers()})
KEYS = {'yaw': st.integers(), 'noise': NOISE, 'at': st.lists(st.integers(), max_size=2)}


@given(
    st.fixed_dictionaries({}, optional=KEYS), st.sampled_from([True, False, None]), st.booleans()
)
def test_any_layout_is_edited_in_place(sensor, flow, sort):
    text = '# mine\n' + yaml.safe_dump(
        {'a': sensor, 'b': 1}, default_flow_style=flow, sort_keys=sort
    )
    edited = edit(text, CHANGES)
    noise = {**sensor.get('noise', {}), 'std': 2}
    assert yaml.safe_load(edited) == {'a': {**sensor, 'yaw': 5, 'noise': noise}, 'b': 1}
    assert edited.startswith('# mine\n')

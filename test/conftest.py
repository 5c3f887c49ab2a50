"""Makes every test, and every process that it starts, repeatable and local to this machine."""

import fcntl
import importlib.util
import os
import sys
import tempfile
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

ROOT = Path(__file__).resolve().parents[1]
if int(pytest.__version__.partition('.')[0]) < 7:  # Ubuntu 22.04's has no `pythonpath` setting
    sys.path[:0] = [str(ROOT), str(ROOT / 'test')]
HAS_ROS = importlib.util.find_spec('rclpy') is not None
NEEDS_ROS = 'needs rclpy, which scripts/test installs'
#: Each worker collects all tests first, and the longest file takes a tenth of the whole time.
MOST_WORKERS = 8


def claim_domain():
    """Return a DDS domain that no other run or worker holds, locked until this process ends."""
    for domain in range(101, 39, -1):  # the ports of higher domains clash with ephemeral ones
        path = Path(tempfile.gettempdir(), f'cfdpf-test-domain-{domain}.lock')
        try:
            lock = os.open(path, os.O_RDONLY | os.O_CREAT, 0o644)
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            continue
        return domain
    raise RuntimeError('Other test runs hold every DDS domain.')


for name in (
    'DISPLAY',
    'WAYLAND_DISPLAY',
    'CYCLONEDDS_URI',
    'FASTDDS_DEFAULT_PROFILES_FILE',
    'FASTRTPS_DEFAULT_PROFILES_FILE',
    'RMW_IMPLEMENTATION',
    'ROS_DISCOVERY_SERVER',
    'ROS_STATIC_PEERS',
):
    os.environ.pop(name, None)
os.environ.update(
    ROS_AUTOMATIC_DISCOVERY_RANGE='LOCALHOST',
    ROS_DOMAIN_ID=str(claim_domain()),
    OPENBLAS_NUM_THREADS='1',
    OMP_NUM_THREADS='1',
    MKL_NUM_THREADS='1',
    MPLBACKEND='Agg',
    # Child processes run this checkout, whatever is installed.
    PYTHONPATH=os.pathsep.join(filter(None, [str(ROOT), os.environ.get('PYTHONPATH')])),
)
if os.environ.get('ROS_DISTRO') == 'humble':  # it has no discovery ranges
    os.environ['ROS_LOCALHOST_ONLY'] = '1'

settings.register_profile(
    'repeatable', derandomize=True, deadline=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile('repeatable')


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_auto_num_workers(config):
    """Start a worker more than there are cores, because tests of nodes wait half of their time."""
    files = {Path(argument.partition('::')[0]) for argument in config.args}
    is_one_file = len(files) == 1 and files.pop().is_file()
    if is_one_file or config.option.capture == 'no':  # what a worker prints is not shown
        return 0
    return min(len(os.sched_getaffinity(0)) + 1, MOST_WORKERS)


@pytest.hookimpl(tryfirst=True)  # before -m selects
def pytest_collection_modifyitems(items):
    """Leave the recordings to the slow set."""
    for item in items:
        if 'data' in item.fixturenames:
            item.add_marker(pytest.mark.slow)


def pytest_collectstart(collector):
    """Without ROS, skip test/nodes before its imports fail."""
    is_module = isinstance(collector, pytest.Module)
    if not HAS_ROS and is_module and collector.nodeid.startswith('test/nodes/'):
        collector.collect = lambda: pytest.skip(NEEDS_ROS, allow_module_level=True)


@pytest.fixture(scope='session')
def ros():
    """Skip a test that starts nodes where there is no ROS."""
    if not HAS_ROS:
        pytest.skip(NEEDS_ROS)


@pytest.fixture(scope='session')
def data():
    """The folder of recordings, which are not part of the project."""
    folder = Path(os.environ.get('CFDPF_DATA', ROOT.parent / 'shared' / 'data'))
    if not folder.is_dir():
        pytest.skip(f'no recordings in {folder}; set CFDPF_DATA to their folder')
    return folder.resolve()

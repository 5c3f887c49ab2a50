"""Builds the message packages that PyPI lacks, with only the fields that this package uses."""

import fcntl
import hashlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
CACHE = ROOT / '.pytest_cache' / 'messages'
HEADER = 'std_msgs/Header header'
PACKAGES = {
    'tf2_msgs': {'TFMessage': ['geometry_msgs/TransformStamped[] transforms']},
    'apriltag_msgs': {
        'AprilTagDetectionArray': [HEADER, 'AprilTagDetection[] detections'],
        'AprilTagDetection': ['int32 id', 'Point centre', 'Point[4] corners'],
        'Point': ['float64 x', 'float64 y'],
    },
    'vision_msgs': {
        'Detection2DArray': [HEADER, 'Detection2D[] detections'],
        'Detection2D': ['ObjectHypothesisWithPose[] results', 'BoundingBox2D bbox', 'string id'],
        'ObjectHypothesisWithPose': [
            'ObjectHypothesis hypothesis',
            'geometry_msgs/PoseWithCovariance pose',
        ],
        'ObjectHypothesis': ['string class_id', 'float64 score'],
        'BoundingBox2D': ['Pose2D center', 'float64 size_y'],
        'Pose2D': ['Point2D position'],
        'Point2D': ['float64 x', 'float64 y'],
    },
}
MANIFEST = """<package format="3">
  <name>{}</name><version>0.0.0</version><description>For tests</description>
  <maintainer email="tests@example.org">The tests</maintainer><license>Apache-2.0</license>
  <member_of_group>rosidl_interface_packages</member_of_group>
</package>"""


def build_once(package):
    """Return where its messages are installed. Workers share one build, and later runs reuse it."""
    inputs = [Path(__file__), ROOT / 'CMakeLists.txt', ROOT / 'pyproject.toml']
    recipe = repr([sys.version, sys.prefix, CACHE, *(path.read_text() for path in inputs)])
    folder = CACHE / f'{package}-{hashlib.sha256(recipe.encode()).hexdigest()[:12]}'
    CACHE.mkdir(parents=True, exist_ok=True)
    with (CACHE / f'{package}.lock').open('w') as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (folder / 'finished').exists():
            shutil.rmtree(folder, ignore_errors=True)  # an interrupted build
            build(package, folder)
            (folder / 'finished').touch()
    return folder / 'stage'


def build(package, folder):
    """Build its messages as this package builds its own, and install them in `stage` there."""
    (folder / 'msg').mkdir(parents=True)
    for name, fields in PACKAGES[package].items():
        (folder / 'msg' / f'{name}.msg').write_text('\n'.join(fields))
    (folder / 'package.xml').write_text(MANIFEST.format(package))
    ours = (ROOT / 'CMakeLists.txt').read_text()
    messages = ours[: ours.index('install(DIRECTORY')].replace('cfdpf_ros', package)
    (folder / 'CMakeLists.txt').write_text(f'{messages}ament_package()\n')
    work, stage = folder / 'build', folder / 'stage'
    options = {
        'BUILD_TESTING': 'OFF',
        'CMAKE_INSTALL_PREFIX': stage,
        'CMAKE_INSTALL_RPATH': stage / 'lib',
        'PYTHON_INSTALL_DIR': 'python',
        'Python3_EXECUTABLE': sys.executable,
    }
    environment = os.environ | {
        'AMENT_PREFIX_PATH': sys.prefix,
        'CMAKE_PREFIX_PATH': sys.prefix,
        'PATH': os.pathsep.join([str(Path(sys.executable).parent), os.environ['PATH']]),
    }
    definitions = [f'-D{name}={value}' for name, value in options.items()]
    subprocess.check_call(
        ['cmake', '-GNinja', '-S', folder, '-B', work, *definitions], env=environment
    )
    subprocess.check_call(['cmake', '--build', work, '--target', 'install'], env=environment)

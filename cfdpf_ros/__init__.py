"""Bearings-only tracking and localization by a network of sensors with no central computer.

The names in `__all__` are the public Python interface. They load on first use, so that the
command starts without NumPy.
"""

import importlib
import pkgutil
from typing import TYPE_CHECKING

# The generated `msg` package exists only in an installation: let a checkout borrow it.
__path__ = pkgutil.extend_path(__path__, __name__)

_MODULES = {
    'InputError': 'errors',
    'Journal': 'journal',
    'Pose': 'models.geometry',
    'Estimate': 'tracking.results',
    'Status': 'tracking.results',
    'MotionModel': 'models.motion',
    'OdometrySample': 'models.readings',
    'Reading': 'models.readings',
    'read_bearings': 'recordings.tables',
    'read_odometry': 'recordings.tables',
    'read_truth': 'recordings.tables',
    'read_scenario': 'scenario.reader',
    'Score': 'evaluation.offline.scoring',
    'track': 'evaluation.offline.runner',
    'World': 'evaluation.simulation.world',
}
__all__ = list(_MODULES)

if TYPE_CHECKING:
    from cfdpf_ros.errors import InputError as InputError
    from cfdpf_ros.evaluation.offline.runner import track as track
    from cfdpf_ros.evaluation.offline.scoring import Score as Score
    from cfdpf_ros.evaluation.simulation.world import World as World
    from cfdpf_ros.journal import Journal as Journal
    from cfdpf_ros.models.geometry import Pose as Pose
    from cfdpf_ros.models.motion import MotionModel as MotionModel
    from cfdpf_ros.models.readings import OdometrySample as OdometrySample
    from cfdpf_ros.models.readings import Reading as Reading
    from cfdpf_ros.recordings.tables import read_bearings as read_bearings
    from cfdpf_ros.recordings.tables import read_odometry as read_odometry
    from cfdpf_ros.recordings.tables import read_truth as read_truth
    from cfdpf_ros.scenario.reader import read_scenario as read_scenario
    from cfdpf_ros.tracking.belief import Status as Status
    from cfdpf_ros.tracking.results import Estimate as Estimate
else:

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f'module {__name__!r} has no attribute {name!r}')
        return getattr(importlib.import_module(f'{__name__}.{_MODULES[name]}'), name)

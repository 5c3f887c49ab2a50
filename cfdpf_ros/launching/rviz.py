"""RViz's configuration, fitted to a scenario."""

from __future__ import annotations

import math
import os
import tempfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from cfdpf_ros.display.layout import PIXELS, Extent
from cfdpf_ros.scenario.bundled import config_folder
from cfdpf_ros.scenario.description import Scenario

#: Metres. TopDownOrtho's camera is 500 m up, and sees lines further out than that edge-on.
WIDEST_ORTHO = 700.0
#: An orbiting camera this many pixels away shows the ground at the scale of the scene.
FOCAL_LENGTH = 970
#: Metres. RViz draws nothing that is more than 100 km from the camera.
FURTHEST = 95e3
#: Pixels: the least width of the grid's cells, and the standard deviation of a pose set by hand.
CELL, CLICK = 35, 25


def fitted(scenario: Scenario) -> dict[str, Any]:
    """Return config/cfdpf.rviz with the frame, grid, views and tools that suit `scenario`."""
    config: dict[str, Any] = yaml.safe_load((config_folder() / 'cfdpf.rviz').read_text())
    manager = config['Visualization Manager']
    manager['Global Options']['Fixed Frame'] = scenario.frame
    (x, y), pixel = Extent.of(scenario)

    decade = 10.0 ** math.floor(math.log10(CELL * pixel))
    cell = next(n * decade for n in (1, 2, 5, 10) if n * decade >= CELL * pixel)
    grid = next(each for each in manager['Displays'] if each['Name'] == 'Grid')
    grid['Name'], grid['Cell Size'] = f'Grid ({cell:g} m)', cell
    grid['Offset'] = {'X': cell * round(x / cell), 'Y': cell * round(y / cell), 'Z': -pixel}

    network = next(each for each in manager['Displays'] if each['Name'] == 'Network')
    network['Topic'].update(Value='markers/merged', Depth=1)

    above, oblique = views = manager['Views']['Saved']
    above.update(X=x, Y=y, Scale=1 / pixel)
    distance = min(FOCAL_LENGTH * pixel, FURTHEST)
    oblique.update({'Distance': distance, 'Focal Point': {'X': x, 'Y': y, 'Z': 0}})
    oblique['Near Clip Distance'] = 10 * pixel
    if max(PIXELS) * pixel > WIDEST_ORTHO:
        views[0] = oblique | {'Name': above['Name'], 'Pitch': 1.56}
    is_flown = scenario.has_flyers
    if is_flown and scenario.area and scenario.area.z:
        oblique['Focal Point']['Z'] = sum(scenario.area.z) / 4  # between the middle and the ground
    manager['Views']['Current'] = (oblique if is_flown else views[0]) | {'Name': 'Current View'}

    *tools, pose_tool = manager['Tools']
    spread = max(CLICK * pixel, float(np.spacing(np.float32(max(abs(x), abs(y))))))
    pose_tool.update({'Covariance x': spread**2, 'Covariance y': spread**2})
    manager['Tools'] = tools + [
        pose_tool | {'Topic': pose_tool['Topic'] | {'Value': f'{name}/initialpose'}}
        for name in scenario.targets
    ]
    return config


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return True


def users_copy(scenario: Scenario, name: str) -> Path:
    """Return a file of the user's own with the fitted configuration, for RViz to save into.

    What was saved there stays. A scenario that needs another fit gets another file.
    """
    text = yaml.dump(fitted(scenario), Dumper=_Dumper, sort_keys=False)
    folder = Path(os.environ.get('ROS_HOME') or '~/.ros').expanduser() / 'cfdpf_ros'
    path = folder / f'{name}-{zlib.crc32(text.encode()):08x}.rviz'
    try:
        if not path.is_file() or not path.stat().st_size:
            folder.mkdir(parents=True, exist_ok=True)
            path.write_text(text, encoding='utf-8')
    except OSError:  # a home that cannot be written, as in some containers
        path = Path(tempfile.mkdtemp(prefix='cfdpf-')) / path.name
        path.write_text(text, encoding='utf-8')
    return path


def tf_remappings(scenario: Scenario) -> list[tuple[str, str]]:
    """Return the rules that lead RViz to the first target's transforms. It reads one topic only."""
    topic = next((each.tf_topic for each in scenario.targets.values() if each.publish_tf), 'tf')
    return [('/tf', topic), ('/tf_static', f'{topic}_static')]

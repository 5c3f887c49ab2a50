"""Imports point one way, as docs/contributing.md lays out."""

import ast
import re
import subprocess
import sys
from functools import cache
from pathlib import Path

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / 'cfdpf_ros'
LAYOUT = (ROOT / 'docs' / 'contributing.md').read_text(encoding='utf-8').split('## Layout')[1]
ROWS = re.findall(r'^\| (`\w+/`.*?) \|', LAYOUT.split('\n## ')[0], re.M)
#: The modules at the top of the package are at 0.
HEIGHTS = {
    folder: height
    for height, row in enumerate(reversed(ROWS), 1)
    for folder in re.findall(r'\w+', row)
}


def each_import():
    """Yield the folder or top module of each source file, the file, and a name that it imports."""
    for path in sorted(PACKAGE.rglob('*.py')):
        owner = path.relative_to(PACKAGE).parts[0].removesuffix('.py')
        if owner in ('msg', '__init__', '__main__'):  # generated, or a way in
            continue
        for node in ast.walk(ast.parse(path.read_text(encoding='utf-8'))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                assert not getattr(node, 'level', 0), f'{path} has a relative import'
                prefix = node.module.split('.') if isinstance(node, ast.ImportFrom) else []
                for alias in node.names:
                    yield owner, path, [*prefix, *alias.name.split('.')]


@cache
def imports():
    return list(each_import())


def test_the_manual_places_every_folder():
    assert set(HEIGHTS) == {path.parent.name for path in PACKAGE.glob('*/__init__.py')} - {'msg'}


def test_a_folder_imports_only_from_below():
    upward = [
        (path, '.'.join(name))
        for owner, path, name in imports()
        if name[0] == 'cfdpf_ros'
        and name[1] != owner
        and HEIGHTS.get(name[1], -1) >= HEIGHTS.get(owner, 0)
    ]
    assert not upward


def test_only_the_nodes_import_rclpy_or_messages():
    users = {owner for owner, _, name in imports() if name[0] == 'rclpy' or 'msg' in name[:2]}
    assert users == {'nodes'}


def test_the_rooms_are_in_the_order_of_the_design():
    rooms = [
        'models',
        'scenario',
        'inference',
        'intake',
        'association',
        'tracking',
        'consensus',
        'fusion',
    ]
    rooms += ['sources', 'recordings', 'batch', 'evaluation', 'display', 'nodes']
    assert sorted(rooms, key=HEIGHTS.get) == rooms


def test_only_the_engine_and_the_ros_message_name_a_scheme_of_consensus():
    schemes = {path.parent.name for path in PACKAGE.glob('consensus/*/__init__.py')}
    users = {
        path.relative_to(PACKAGE).as_posix()
        for _, path, name in imports()
        if name[:2] == ['cfdpf_ros', 'consensus'] and name[2] in schemes - {path.parent.name}
    }
    assert users == {'fusion/engine.py', 'nodes/adapters/consensus.py', 'nodes/adapters/wire.py'}


def test_reading_a_scenario_loads_no_driver_that_it_does_not_name():
    program = (
        'import sys, cfdpf_ros; cfdpf_ros.read_scenario(sys.argv[1]);'
        'print([name for name in sys.modules if name.startswith("cfdpf_ros.sources")])'
    )
    command = [sys.executable, '-c', program, ROOT / 'config' / 'bot.yaml']
    assert subprocess.check_output(command, text=True) == '[]\n'

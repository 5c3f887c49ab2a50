"""Write the user's scenario file again, with what a calibration changed."""

from __future__ import annotations

import math
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

from cfdpf_ros.batch.calibration.delay import DelayFinding
from cfdpf_ros.batch.calibration.editing import Changes, edit, rewrite
from cfdpf_ros.batch.calibration.findings import Finding
from cfdpf_ros.limits import MAX_SCENARIO_BYTES
from cfdpf_ros.recordings.output import replacing
from cfdpf_ros.scenario.description import Scenario
from cfdpf_ros.scenario.document import Value
from cfdpf_ros.scenario.loading import load_document
from cfdpf_ros.scenario.reader import read_scenario
from cfdpf_ros.text import open_text, plain


def write_corrected(
    source: Path,
    scenario: Scenario,
    findings: Iterable[Finding],
    delays: Iterable[DelayFinding],
    out: Path,
) -> list[str]:
    """Write `source` with the changes to `out`. Return what its user must be warned of."""
    entries = load_document(source).entries()['sensors'].entries()
    changed = (finding for finding in findings if finding.new != finding.old)
    changes: dict[str, Changes] = {
        'sensors': {each.old.name: _keys(each, entries[each.old.name]) for each in changed}
    }
    changes['targets'] = {
        each.robot: {'motion': {'delay': f'{each.new:g}'}}
        for each in delays
        if each.new != each.old
    }
    with open_text(source, MAX_SCENARIO_BYTES) as file:
        text = plain(file.read())
    caveats = [
        f'it needs {module} beside it, or installed'
        for module in set(_modules_beside(source, scenario))
        if out.resolve().parent != source.resolve().parent
    ]
    if (corrected := edit(text, changes)) is None:
        caveats.append('settings that an alias shared now differ, so it has no aliases or comments')
        corrected = rewrite(text, changes)
    with replacing(out) as temporary:
        temporary.write_text(corrected, encoding='utf-8')
        read_scenario(temporary)
    return caveats


def rounded(value: float, error: float) -> str:
    """Return `value` with the decimals that show the first digit of `error`: at least one."""
    digits = max(1, -math.floor(math.log10(error)))
    return f'{round(value, digits) + 0.0:.{digits}f}'


def _keys(finding: Finding, entry: Value) -> Changes:
    """Return the keys of a sensor that change, with the text of their values."""
    old, new = finding.old, finding.new
    keys: dict[str, str | Changes] = {}
    noise = {}
    for field in ('yaw', 'pitch', 'roll', 'response'):
        if (angle := getattr(new, field)) is None and old.response:
            keys['response_deg'] = 'null'
        elif angle != getattr(old, field):
            error = getattr(finding.figures, field).error
            keys[f'{field}_deg'] = rounded(math.degrees(angle), math.degrees(error))
    if new.clockwise != old.clockwise:
        keys['clockwise'] = str(new.clockwise).lower()
    if new.noise.coefficients != old.noise.coefficients:
        terms = [term * math.degrees(1) ** 2 for term in new.noise.coefficients]
        own = entry.entries().get('noise')
        if new.noise.grows_with_range or (own is not None and 'variance_deg2' in own.entries()):
            noise['variance_deg2'] = f'[{", ".join(f"{term:.3g}" for term in terms)}]'
        else:
            noise['std_deg'] = f'{math.sqrt(terms[0]):.3g}'
    if new.noise.outlier_rate != old.noise.outlier_rate:
        noise['outlier_rate'] = f'{new.noise.outlier_rate:.2g}'
    if new.elevation_std and new.elevation_std != old.elevation_std:
        noise['elevation_std_deg'] = f'{math.degrees(new.elevation_std):.3g}'
    if new.range_std and new.range_std != old.range_std:
        noise['range_std'] = f'[{", ".join(f"{term:.3g}" for term in new.range_std)}]'
    if new.rssi_slope != old.rssi_slope:
        noise['rssi_slope'] = f'{new.rssi_slope:g}'
    return {**keys, 'noise': noise} if noise else keys


def _modules_beside(source: Path, scenario: Scenario) -> Iterator[str]:
    """Yield the files of the user's own motion models that lie beside the scenario."""
    for target in scenario.targets_and_kinds.values():
        file = getattr(sys.modules.get(type(target.motion).__module__), '__file__', None)
        if file and Path(file).resolve().parent == source.resolve().parent:
            yield Path(file).name

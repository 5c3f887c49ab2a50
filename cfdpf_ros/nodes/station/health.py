"""One sensor's diagnostics and log lines."""

from __future__ import annotations

import math
import time
from collections import Counter, deque

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue

from cfdpf_ros.intake.intake import SURPLUS
from cfdpf_ros.nodes import topics
from cfdpf_ros.nodes.adapters.basics import to_header
from cfdpf_ros.nodes.station.fusion_filter import FusionFilterNode
from cfdpf_ros.nodes.station.local_filter import LocalFilterNode
from cfdpf_ros.nodes.station.sensor import SensorNode
from cfdpf_ros.tracking.belief import Status
from cfdpf_ros.tracking.results import Estimate

#: Seconds, and no fewer than three periods, after which a silence is a problem.
PATIENCE = 5.0
#: Seconds before a problem that lasts or returns is logged again.
REMINDER = 60.0
#: The reading rate is taken over this many reports.
RATE_WINDOW = 5
#: How many causes of drops a report names, the commonest first.
MAX_CAUSES = 20

WARN, ERROR = DiagnosticStatus.WARN, DiagnosticStatus.ERROR


class Health:
    """Reports on the three nodes of one sensor. Silences are timed in real time."""

    def __init__(
        self, root: str, sensor: SensorNode, local: LocalFilterNode, fusion: FusionFilterNode
    ) -> None:
        self._sensor, self._local, self._fusion = sensor, local, fusion
        self._engine, self._view = fusion.engine, fusion.engine.view
        topic = topics.join(root, 'diagnostics')
        self._publisher = sensor.create_publisher(DiagnosticArray, topic, topics.OUTPUT)
        self._patience = max(PATIENCE, 3 * self._view.period)
        self._last_clock = self._last_reading = self._last_answer = time.monotonic()
        self._started = time.monotonic()
        self._counts = deque([(time.monotonic(), 0)], maxlen=RATE_WINDOW + 1)
        self._drops = 0
        self._logged: dict[str, float] = {}
        self._source_problem: str | None = None

    def report(self, now: float) -> None:
        """Log the filters' warnings and any problem, and publish the diagnostics."""
        logger = self._sensor.get_logger()
        journals = self._engine.local.journal, self._engine.fusion.journal
        for journal in journals:
            for warning in journal.take_warnings():
                logger.warning(warning)
        heard = self._engine.fusion.neighbours_heard(now)
        problems = self._problems(now, heard)
        real = time.monotonic()
        self._logged = {text: at for text, at in self._logged.items() if real - at < REMINDER}
        if self._source_problem != self._sensor.source_problem:  # a relapse is news
            self._logged.pop(self._source_problem or '', None)
            self._source_problem = self._sensor.source_problem
        for _, text in problems:
            if text not in self._logged:
                logger.warning(text)
                self._logged[text] = real

        problems = self._verdicts() + problems
        drops = journals[0].drops + journals[1].drops
        harmful = sum(n for cause, n in drops.items() if not cause.endswith(SURPLUS))
        if harmful > self._drops:
            problems.append((WARN, 'dropping input'))
        self._drops = harmful
        tracking = [each.status == Status.TRACKING for each in self._declared().values() if each]
        if self._view.kinds and self._fusion.outputs.has_begun:
            tracking.append(True)  # a scene may well be empty
        state = 'waiting' if not tracking else 'tracking' if all(tracking) else 'acquiring'
        status = DiagnosticStatus(
            level=max((level for level, _ in problems), default=DiagnosticStatus.OK),
            name=f'cfdpf: {self._view.sensor.name}',
            message='; '.join(text for _, text in problems) or state,
            hardware_id=self._view.sensor.name,
            values=[KeyValue(key=k, value=v) for k, v in self._values(heard, drops).items()],
        )
        self._publisher.publish(DiagnosticArray(header=to_header(now, ''), status=[status]))

    def _declared(self) -> dict[str, Estimate | None]:
        return {name: self._engine.tracks.latest.get(name) for name in self._view.targets}

    def _problems(self, now: float, heard: tuple[str, ...]) -> list[tuple[bytes, str]]:
        real, readings = time.monotonic(), self._engine.local.readings
        is_fed = self._sensor.is_fed()
        starting = is_fed and not readings  # the simulator still waits for others
        if now or starting:
            self._last_clock = real
        if readings != self._counts[-1][1] or starting:
            # After its last bearing, a simulator or a replay runs on until every step is fused.
            run_out = (self._view.lag_steps + 1) * self._view.period if is_fed else 0.0
            self._last_reading = real + run_out
        if heard or starting:
            self._last_answer = real
        if starting:
            self._started = real
        if readings < self._counts[-1][1]:  # a fresh filter
            self._counts.clear()
        self._counts.append((real, readings))

        if self._local.off:
            return [(ERROR, "off, as the scenario's faults say")]
        if real - self._last_clock > self._patience:
            return [(ERROR, 'use_sim_time is set, but nothing arrives on /clock')]
        problems = []
        if self._sensor.source_problem:
            problems.append((ERROR, self._sensor.source_problem))
        elif real - self._last_reading > self._patience:
            problems.append((WARN, f'no usable bearings arrive on {self._local.bearings.topic}'))
        for robot, topic in self._local.odometry_topics.items():
            if robot not in self._local.odometry_frames and real - self._started > self._patience:
                problems.append((WARN, f'no odometry arrives on {topic}'))
        problems += [(ERROR, conflict) for conflict in self._fusion.tf.conflicts()]
        if real - self._started > self._patience:
            advice = 'its heading is unknown; drive it a little, or give it an initial pose'
            problems += [
                (WARN, f'{robot} has no transform yet, since {advice}')
                for robot in self._fusion.tf.withheld()
            ]
        expected = self._fusion.neighbours.topics
        if expected and real - self._last_answer > self._patience:
            problems.append((WARN, f'no neighbour answers on {", ".join(expected.values())}'))
        return problems

    def _verdicts(self) -> list[tuple[bytes, str]]:
        """Return the problems that the filters find, and have logged themselves."""
        verdicts = [
            (ERROR, f'{target} is lost')
            for target, estimate in self._declared().items()
            if estimate and estimate.status == Status.LOST
        ]
        stale = self._engine.local.stale_odometry
        verdicts += [(WARN, f"{robot}'s odometry is out of date") for robot in stale]
        verdicts += [(WARN, text) for text in self._engine.local.contradictions]
        if self._engine.local.disagrees:
            verdicts.append((WARN, f'{self._view.sensor.name} disagrees with the other sensors'))
        return verdicts

    def _values(self, heard: tuple[str, ...], drops: Counter[str]) -> dict[str, str]:
        (start, before), (end, after) = self._counts[0], self._counts[-1]
        values = {
            'reading rate': f'{(after - before) / (end - start or math.inf):.1f}',
            'neighbours heard': str(len(heard)),
            'neighbours': ', '.join(heard),
            'silent neighbours': ', '.join(sorted(self._fusion.neighbours.topics.keys() - heard)),
            'readings that miss the track': f'{self._engine.local.disagreement:.2f}',
            'drops': str(drops.total()),
        }
        kinds = Counter(
            each.target.partition('/')[0] for each in self._engine.tracks.latest.values()
        )
        values |= {f'{kind}: tracks': str(kinds[kind]) for kind in self._view.kinds}
        for target, estimate in self._declared().items():
            values[f'{target}: state'] = estimate.status.name.lower() if estimate else 'waiting'
            if estimate is not None:
                values[f'{target}: lag'] = f'{estimate.lag:.3f}'
                values[f'{target}: effective sensors'] = f'{estimate.effective_sensors:.1f}'
                if estimate.cloud is not None:
                    values[f'{target}: effective particles'] = f'{estimate.cloud.ess:.0f}'
        return values | {f'dropped {cause}': str(n) for cause, n in drops.most_common(MAX_CAUSES)}

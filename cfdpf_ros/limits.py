"""The largest inputs that are accepted. Beyond them a mistake is far likelier than real use."""

MAX_SCENARIO_BYTES = 16 * 2**20
#: Keys and values in a scenario file, with each alias counted in full.
MAX_SCENARIO_VALUES = 1_000_000
MAX_NESTING = 32
MAX_NAME_LENGTH = 64
MAX_SENSORS = 10_000
#: Enough to link each of 4,000 sensors to every other.
MAX_LINKS = 8_000_000
MAX_TARGETS = 1_000
#: Of one kind: the tracks that a node keeps, tentative ones included, and the detections in a scan.
MAX_TRACKS = 200
MAX_DETECTIONS = 200
MAX_LANDMARKS = 100_000
MAX_PEAKS = 1_000
MAX_STATES = 32
#: Particles of all local filters together: sensors x targets x `particles`.
MAX_TOTAL_PARTICLES = 100_000_000
#: Seconds.
MIN_PERIOD = 0.001
MAX_PERIOD = 86_400.0
MIN_ROUND = 2e-5
MAX_LAG_STEPS = 200
#: Any number but a time. Its square, and products of such squares, stay finite.
MAX_MAGNITUDE = 1e9
#: Seconds. Floats resolve a microsecond up to it; the present in milliseconds lies beyond it.
MAX_TIME = 8e9

MAX_TABLE_BYTES = 2 * 2**30
MAX_TABLE_ROWS = 50_000_000
MAX_LINE_LENGTH = 100_000
#: Steps in one run or recording.
MAX_STEPS = 10_000_000
#: Steps in a row of a recording that have no data at all.
MAX_SILENT_STEPS = 100_000
#: Metres within which a track of a kind counts as a true target, unless the user says otherwise.
DEFAULT_GATE = 1.0

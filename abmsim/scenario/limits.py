"""The largest inputs accepted. Each keeps a value inside the integer type that stores it."""

AGENTS = 500_000_000
SIDE = 1_000_000  # cells of a grid, or metres of a room
STEPS = 1_000_000
SEED = 2**63 - 1
STATES = 64  # the engine keeps a state in six bits
TRANSITIONS = 512
TIMERS = 16
TIMER_STEPS = 65_000
TRAITS = 32
SETTINGS = 32  # with the space: the engine keeps a bit for each
SOURCE_LISTS = 30  # different lists in `contact`, likewise
ISOLATION_SCOPES = 4  # different lists of settings that people are kept out of, likewise
BANDS = 128
AGE = 120
GROUPINGS = 16  # the kinds of group in a town
GROUP_SIZE = 100_000  # in a table of sizes
EDGES = 20_000_000
INTERVENTIONS = 1_000
OUTCOMES = UNCERTAIN = 100
PLACES = BREAKDOWN_GROUPS = 30_000
RASTER_CELLS = 50_000_000
FLOWS = 2_000_000
INFECTIOUSNESS = 1_000
MIXED_CONTACTS = 1_000
NAME_LENGTH = 80
NUMBER = 1e15
SCENARIO_BYTES = 2**20
ATTACHMENT_BYTES = 256 * 2**20
EXTENDS_DEPTH = 20
ZONES = ROOMS = 200
GROUPS = 200
PLAN_PIXELS = 4096 * 4096
PLAN_PARTS = 10_000
FORMULA_LENGTH = 1_000  # characters
FORMULA_DEPTH = 64  # of its tree, with the formulas that it names written out
FORMULA_TERMS = 2_000  # likewise
FORMULAS = 200
DATA = STOCKS = FUNCTIONS = 32
DATA_VALUES = 20_000_000  # times by places
SINCE = 32  # states or totals in `since`: the engine keeps a bit for each
STOCK = 1e100
RINGS = 5  # of contacts

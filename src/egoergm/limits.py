"""The largest inputs accepted. Each is far above real use, and is listed in docs/surveys.md."""

FILE_BYTES = 2 * 1024**3
CONFIG_BYTES = 100_000
ROWS = 20_000_000
EXPRESSION_LENGTH = 20_000
NESTING = 50
STATISTICS = 500
LEVELS = 500
# The levels of an attribute in `blocks`, which holds a flag for each pair of them.
BLOCKED_LEVELS = 20_000
VENUES_PER_ACTOR = 200
DEGREE = 5_000
EXPANDED_TYPES = 15_000
SIZE = 10**12
SAMPLED_SIZE = 5_000_000
SAMPLED_TIES = 50_000_000
# What one run of `simulate` or `evolve` may make. At these it takes hours, and fills a large disk.
NETWORKS = 1_000_000
RUN_TIES = 5 * 10**9
# A run's length in mean durations. Far past it, the clock would have too few digits for one step.
RUN_DURATIONS = 10**9
# These are held in memory: the actors who arrive in a run, and the ties that one `advance` forms.
RUN_ARRIVALS = 100_000_000
ADVANCE_TIES = 500_000_000

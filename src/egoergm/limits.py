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
DEGREE = 5_000
EXPANDED_TYPES = 15_000
SIZE = 10**12
SAMPLED_SIZE = 5_000_000
SAMPLED_TIES = 50_000_000

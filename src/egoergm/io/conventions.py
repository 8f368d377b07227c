"""These conventions say what a cell means. The configuration can change them, so it names them."""

from typing import Literal

# The texts that mean no answer, as R, spreadsheets and statistics packages write them.
BLANKS = ("NA", "N/A", "n/a", "NaN", "nan", "NULL", "null", "#N/A", "#NULL!", ".")
# How a range such as 18-29 becomes a number.
RangeMethod = Literal["midpoint", "sample", "missing"]

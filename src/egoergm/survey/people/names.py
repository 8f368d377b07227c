"""These are the words by which the columns and levels of a table of people are recognised.

Every pattern is matched against a whole `key`, so letter case and stray spaces do not matter.
"""

import re
from typing import Literal, NamedTuple

import numpy as np

from egoergm.io.tables.cells import key
from egoergm.io.tables.ranges import group_spans

# Nobody is older than this, so a greater age is most likely a code.
MAX_AGE = 120

# What stands before the name of a respondent's own attribute.
_OWN = r"(?:(?:part|participant|ego|resp|respondent|r)[ _.]?)?"
# Names such as age, part_age, AgeGrp and Age (6 categories), but not age_at_marriage.
AGE_NAME = re.compile(
    rf"(?:age\w+ |single years? of |{_OWN})(?:(?:lower|upper|min|max)[ _.]?)?age[sy]?(?:[ _.(]*"
    r"(?:gr?p|groups?|bands?|cat|category|categories|class|range|in|years?|limit|start|from|min"
    r"|low|lower|exact|five|single|\d++p?)\)?)*"
)
LOWER_LIMIT_NAME = re.compile(r".*(?:lower|low|start|from|min).*")
AGE_GROUP_NAME = re.compile(r".*(?:gr?p|group|band|cat|class|range).*")
SEX_NAME = re.compile(_OWN + r"(?:sexp?|gender)(?: sex| \(\d+ categories\))?")

# What censuses and R call a number of people, maybe with a year or another word.
COUNT_NAME = re.compile(
    r"(?:(?:n|num|number|tot|total)[ _.](?:of[ _.])?)?"
    r"(?:n|counts?|freq|frequency|pop|population|popsize|poptotal|popest|popestimate|number|num"
    r"|total|persons|people|individuals|inhabitants|residents|actors|obs_value|observation)"
    r"(?:[ _.](?:size|total|count|n))?(?:[ _.]?(?:19|20)\d\d(?:_civ)?)?"
)
SHARE_NAME = re.compile(
    r"(?:(?:pop|population)[ _.]?)?(?:shares?|percent|percentage|pct|%|prop|proportion|fraction)"
)
# These hold the counts of a census, but in a roster they may be any measurement.
VALUE_NAME = re.compile(r"values?|estimates?")
# A column of numbers whose name has one of these is never offered as the counts.
CODE_NAME = re.compile(r".*(?:age|year|time|code|id$|index|sex|male).*")

# Rows that differ in such a column are not parts of one population.
REPEATING_NAME = re.compile(
    r"(?:(?:ref|reference|census|calendar)[ _.]?)?"
    r"(?:years?|time|date|period|month|quarter|wave|variant|scenario|projection|revision|edition"
    r"|series|measure|indicator|statistic|location|entity|geo|ref_area|iso[23]c?"
    r"|jahr|année|año|anno|szenario|scénario|variante|pays|país)"
    r"(?:[ _.]?(?:period|code|name|id))?(?::.*)?|.*countr(?:y|ies).*"
)
# A column with such a level gives the same people in several measures.
MEASURE = re.compile(r"%|pc|per ?cent(?:age)?|proportion|rate|margin of error")
# With one of these words, a year or a country describes a person.
PERSONAL_NAME = re.compile(r".*(?:birth|born|cohort|origin|citizen|arriv|school).*")
PLACE_NAME = re.compile(r".*(?:region|area|state|name|geo|county|district|province|place).*")

# These labels mean all the people. The second kind may be a level too, so its count must show it.
TOTAL = re.compile(
    r"(?:grand )?totals?(?: population| persons| people|:.*| ?\(.*)?"
    r"|all (?:ages|persons|people|usual residents)|both sexes"
)
POSSIBLE_TOTAL = re.compile(r"|all(?: .*)?|both|sum|overall|persons?|people|_?t|tot")
SUBTOTAL = re.compile(r"sub-? ?totals?(?:[ :,(].*)?|totals?[ ,].*")
UNKNOWN = re.compile(r"|unk|unknown|not (?:stated|known|specified)|unspecified|missing")

Sex = Literal["female", "male", "total"]
_SEX_WORDS: dict[str, Sex] = {
    **dict.fromkeys(("f", "female", "females", "woman", "women"), "female"),
    **dict.fromkeys(("m", "male", "males", "man", "men"), "male"),
}
# The words that stand around a sex or an age in the name of a column of counts.
_TOTAL_WORDS = {"total", "tot", "all", "both", "persons", "people", "p"}
_FILLERS = {
    *_TOTAL_WORDS,
    *("age", "aged", "ages", "yr", "yrs", "year", "years", "sex", "sexes", "measures", "value"),
    *("n", "x", "pop", "popest", "population", "estimate", "estimated", "resident"),
}
_CODE = re.compile(r"^\w[\w.-]*: ?(?=\S)")


def _spellings(text: str) -> tuple[str, str]:
    """A name or a label as it stands, and without a code before it, as in `3: Persons`."""
    return key(text), _CODE.sub("", key(text))


def matches(pattern: re.Pattern[str], text: str) -> bool:
    """Whether a name or a label, with or without its code, is one of the pattern's."""
    return any(map(pattern.fullmatch, _spellings(text)))


class ColumnOfCounts(NamedTuple):
    """What the name of a column says of the people whom it counts.

    sex: as it is typed, or empty. age: a group such as 0-4, or empty. is_total: whether the name
    has a word such as `total`, which then applies to whichever of the two it lacks.
    """

    sex: str
    age: str
    is_total: bool


def column_of_counts(name: str) -> ColumnOfCounts | None:
    """Read a name such as PopMale, Total females, F0 or Age_yr_0_4_M. Any other gives None."""
    text = re.sub(r"(?i)^(pop|n)(?=[fmw][a-z]*$)|^([fmx]|age|pop)(?=\d)", r"\1\2 ", name)
    text = re.sub(r"(?<=\d)_(?=\d)", "-", text)
    words = re.findall(r"(?:[^\s_.:;!]|(?<=\d)\.(?=\d))+", text)
    sexes = [word for word in words if word.casefold() in _SEX_WORDS]
    others = [word for word in words if word not in sexes and word.casefold() not in _FILLERS]
    age = " ".join(others)
    if re.fullmatch(r"(?i)y_\w+", name):  # Eurostat's codes have their own underscores.
        age = name
    if not words or len(sexes) > 1 or (age and not _is_age_group(age)):
        return None
    is_total = any(word.casefold() in _TOTAL_WORDS for word in words)
    return ColumnOfCounts("".join(sexes), age, is_total)


def _is_age_group(label: str) -> bool:
    low, _ = group_spans(["0", label])[1]  # An open-ended class needs another group before it.
    return bool(np.isfinite(low) and low <= MAX_AGE and low.is_integer())


def sex_of(label: str) -> Sex | None:
    """The sex that a level names, as F, Women and PopFemale do, or `total` for both."""
    for text in _spellings(label):
        if (found := column_of_counts(text)) and found.sex and not found.age:
            return _SEX_WORDS[found.sex]
    is_total = matches(TOTAL, label) or matches(POSSIBLE_TOTAL, label) or key(label) == "p"
    return "total" if label and is_total else None


def is_age(name: str) -> bool:
    """Whether this is the name of a column of ages."""
    return matches(AGE_NAME, name)


def holds_ages(name: str) -> bool:
    """Whether a census's ages may stand for a model's column of this name, as for its `band`."""
    return is_age(name) or key(name) == "band"


def is_sex(name: str) -> bool:
    """Whether this is the name of a column of sexes."""
    return matches(SEX_NAME, name)

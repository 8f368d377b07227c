"""This package is the one reader of tables of people: actors, margins, pyramids and newcomers.

A table is a roster, with a row for each person, or a census, with a count in each row. A guess is
made only where it changes no number, or where it is checked and said. Any other doubt is an error
or a warning that shows the key which settles it. Start at reader.py.

names.py         the words by which columns and levels are recognised
instructions.py  what the user and the model ask of a table, and how a message shows a key
headers.py       which row of a file is the header
files.py         a path, a mapping or a frame as a table with its keys
age_groups.py    groups such as 0-4, spread over single years
model_levels.py  a census in the model's numbers, and in a survey's levels
columns.py       the keys columns and missing, and the columns of ages and sexes
filters.py       the key filter
wide.py          a column for each sex or age group
blocks.py        headings and merged cells, which name a block of rows
count_values.py  the numbers in a column of counts
counts.py        whether a table is a census, and which column has its counts
sums.py          the counts of one column's levels, cell by cell
totals.py        totals over the sexes, the regions and other columns
repeats.py       years, countries and other columns that count the same people again
ages.py          totals and subtotals over the ages, and ages that are lower limits
oddities.py      warnings of what is odd but possible
ids.py           people's ids, and those of newcomers
people.py        `People`, the result
summary.py       the line that says what was read
reader.py        `read_people`, which takes the steps in order
"""

from egoergm.survey.people.files import GivenPeople, PeopleFile
from egoergm.survey.people.people import People
from egoergm.survey.people.reader import people_from, read_people

"""This package takes users' tables to a checked and cleaned survey, or to a population.

reals.py        the numbers of an expression, with R's NA and NaN
bands.py        R's `cut`
factors.py      R's factors and their codes
expressions.py  R's expressions, evaluated on a table
derived.py      columns that are computed from others
recoding.py     missing-value codes and recodes
matching.py     rows matched by identifier
diaries.py      a record for each ego and day
linking.py      egos, alters and ties joined
amounts.py      weights and counts, checked
people/         the one reader of censuses and rosters
raking.py       weights scaled to margins
margins.py      a census matched with the egos' levels
design.py       weights, strata and clusters
survey.py       `Survey`
published_matrix.py  a published contact matrix, made reciprocal
matrix_layouts.py    its file, square or long
matrix_levels.py     its labels, matched with the actors' levels
population.py   actors with target statistics
cleaning.py     filters, and reports that lack an attribute
doubts.py       signs that a survey was misread
wide.py         alters in numbered columns
preparation.py  each table's new columns, once its filtered rows are known
layouts.py      tables in each layout, as a `Survey`
published.py    the paper's figures
stand_in.py     the synthetic stand-in for its survey
synthetic_diary.py  a made-up contact survey, for the examples
sources/        the layouts in which surveys are published
load.py         the whole way from a configuration
"""

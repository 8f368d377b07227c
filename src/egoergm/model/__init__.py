"""This package turns a formula and some data into statistics by type of actor.

statistics.py     the few forms that every statistic takes
model.py          a model as arrays, with its size offset
choosing.py       the levels that `levels=` and `levels2=` choose
attributes.py     attributes as the terms see them
blocks.py         the pairs of levels that the constraint `blocks` forbids
terms.py          the terms and constraints
unsupported.py    why another term of statnet is refused
arguments.py      a term's arguments, read as R would
formula.py        a formula's text, parsed into calls of terms
profiles.py       the distinct combinations of attributes among egos and alters
building.py       the calls, turned into statistics over those profiles
specification.py  a model as the user states it
donors.py         tie statistics for egos who describe none of their alters
egocentric.py     each ego's contribution to each statistic
sample.py         a survey reduced to arrays
layers.py         several models on the same actors, and how they depend on each other
links.py          the terms that use the degrees in other layers
compile.py        a specification joined to a survey or a population
layer_data.py     a survey or a population, split among the layers
"""

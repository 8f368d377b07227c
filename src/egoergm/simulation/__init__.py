"""This package draws networks from a fit, for users.

A model without layers is drawn as one layer that has no name.

checks.py  refusals of actors and sizes, which need no fit
actors.py       the actors that networks are drawn on
network.py      `Network` and `LayeredNetwork`, and their conversions
groups.py       ties within groups, and how large the groups are
degree_rows.py  actors whose degrees in other layers are attributes
tally.py        the drawn statistics, beside their targets
comparison.py   whether given actors are like the fitted ones
draws.py        the networks of one layer, or of linked ones
redraws.py      the networks of a layer that is redrawn at each step
monitor.py      statistics that are not in the model
simulate.py     `simulate`, which joins all the layers
"""

"""This package holds a fitted model: what it consists of, how it is shown, and its file.

distribution.py  the fitted distribution over networks, which can be set up for any actors
layers.py        fitted layers and their links, for any actors
layered.py       `LayeredFit`, the result that users get for layers
tuning.py        what keeps a fit on target under a turnover
saved_format.py  the fields of a saved fit, and what makes them consistent
saving.py        a fit written as JSON
fit.py           `Fit`, the result that users get
loading.py       a fit read from JSON, of any version of the format
"""

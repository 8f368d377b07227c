"""This package fits a model to users' data, and tests the fit.

options.py            how to fit, and the checks of those choices
variance.py           the design-based covariance of a survey's coefficients
explanations.py       notes on a fit, in the words of its survey
fitting.py            `fit` and `fit_targets`
statistics.py         `stats`, a survey's statistics without a fit
resizing.py           a fit at the size of the networks to be drawn
gof.py                the goodness of fit
compare.py            `compare`, the test of two fits
projection.py         the ties that a fit expects between levels, at any composition
projection_errors.py  their standard errors
matrices.py           those ties beside the reported ones, as a contact matrix
linked.py             linked layers, as one problem
other_degrees.py      a population's degrees in the layers that a redrawn one uses
layers.py             all the layers, with their joint covariance
by_layer.py           the layers' tables, joined into one
layer_checks.py       their statistics and goodness of fit
layer_matrices.py     their contact matrices
checking.py           `gof` and `contact_matrix`, with layers or without
configured.py         the data and the fit that a configuration describes, and `fit_layers`
"""

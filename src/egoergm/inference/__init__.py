"""This package fits a model to users' data, and tests the fit.

options.py       how to fit, and the checks of those choices
variance.py      the design-based covariance of a survey's coefficients
explanations.py  notes on a fit, in the words of its survey
fitting.py       `fit` and `fit_targets`
statistics.py    `stats`, a survey's statistics without a fit
resizing.py      a fit at the size of the networks to be drawn
configured.py    the data and the fit that a configuration describes
gof.py           `gof`, the goodness of fit
projection.py    the ties that a fit expects between levels, at any composition
projection_errors.py  their standard errors
matrices.py      `contact_matrix`, those ties beside the reported ones
compare.py       `compare`, the test of two fits
"""

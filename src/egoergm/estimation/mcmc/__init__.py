"""The method `mcmc`.

search.py  move the coefficients until the draws average to the targets
fit.py     where the search starts, and when it stops
"""

from egoergm.estimation.mcmc.fit import sample_fit

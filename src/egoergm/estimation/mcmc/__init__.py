"""This is the method `mcmc`, the Monte Carlo maximum likelihood estimate.

precision.py    the standard errors that decide when to stop
reweighting.py  the coefficients at which weighted draws average to the targets
search.py       the search that moves the coefficients until the draws surround the targets
averaging.py    the same on average over hidden activities
fit.py          where the search starts, and the other modes where it ends
"""

from egoergm.estimation.mcmc.fit import fit_by_mcmc

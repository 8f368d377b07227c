"""The method `mcmc`.

precision.py  the standard errors that decide when to stop
search.py     move the coefficients until the draws average to the targets
averaging.py  the same on average over hidden activities
fit.py        where the search starts, and the other modes where it ends
"""

from egoergm.estimation.mcmc.fit import sample_fit

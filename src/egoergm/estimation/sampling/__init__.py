"""Networks from a model whose coefficients are known.

kernels.py    the compiled inner loops
threads.py    long jobs shared among threads
proposals.py  which ties a chain proposes, and where it starts
chains.py     Markov chains over sparse networks
draws.py      converged and independent draws
"""

from egoergm.estimation.sampling.chains import Sampler, check_size
from egoergm.estimation.sampling.draws import Draws, compile_kernels
from egoergm.estimation.sampling.proposals import Guide, round_counts

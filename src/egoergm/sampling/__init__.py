"""This package draws networks from a model whose coefficients are known.

Both the Monte Carlo fit and the process over time build on it. Importing it loads numba, which
takes longer than most fits, so code that may not need it imports it late.

kernels/          the compiled graph, change statistics, random numbers and moves
sizes.py          whole numbers of actors, and the largest networks that are drawn
threads.py        long jobs shared among threads
compiled.py       a model as the arrays that the kernels take
approximation.py  a rough description of the networks, for proposals and starts
proposal.py       how often a chain proposes each pair
chains.py         Markov chains over sparse networks
long_chain.py     one long chain, past its burn-in
continuous.py     attributes that each actor holds apart from their type, and their bins
envelope.py       upper bounds on the odds of ties
independent.py    exact draws where ties are independent
measuring.py      the statistics of a list of ties
networks.py       networks by the quickest route that is right
linked.py         networks of linked layers
"""

from egoergm.sampling.approximation import NetworkApproximation
from egoergm.sampling.chains import MarkovChains
from egoergm.sampling.compiled import (
    compiled_statistics,
    degree_ratios,
    log_degree_table,
    triadic_log_weights,
)
from egoergm.sampling.continuous import (
    Continuous,
    activity_slope,
    among,
    followed,
    log_weights_by_type,
)
from egoergm.sampling.envelope import Envelope
from egoergm.sampling.independent import (
    actor_weights,
    envelope_for_draws,
    independent_ties,
    pair_odds,
    sorted_ties,
)
from egoergm.sampling.linked import LinkedChain, LinkedLimit, LinkedSampler
from egoergm.sampling.long_chain import LongChain
from egoergm.sampling.measuring import DrawnNetwork, measure, measured_network
from egoergm.sampling.networks import NetworkSampler, compile_kernels
from egoergm.sampling.sizes import check_actor_count, check_tie_count, round_counts

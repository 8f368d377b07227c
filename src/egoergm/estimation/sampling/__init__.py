"""Networks from a model whose coefficients are known.

kernels.py      the compiled inner loops
threads.py      long jobs shared among threads
proposals.py    which ties a chain proposes, and where it starts
chains.py       Markov chains over sparse networks
draws.py        one long chain, past its burn-in
envelope.py     upper bounds on the odds of ties
independent.py  exact draws where ties are independent
networks.py     networks by the quickest route that is right
"""

from egoergm.estimation.sampling.chains import (
    Sampler,
    check_size,
    check_ties,
    empty_graph,
    features_of,
)
from egoergm.estimation.sampling.draws import Draws
from egoergm.estimation.sampling.envelope import Envelope
from egoergm.estimation.sampling.independent import (
    actor_weights,
    in_order,
    independent_ties,
    pair_odds,
)
from egoergm.estimation.sampling.networks import Source, compile_kernels
from egoergm.estimation.sampling.proposals import Guide, round_counts

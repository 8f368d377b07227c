"""This module says why a term of statnet is not here, and offers no mere look-alike."""

import re
from collections.abc import Collection
from difflib import get_close_matches

from egoergm.errors import listing

TWO_MODES = (
    "Give the actors an attribute such as mode, with the values 1 and 2, and the constraint "
    'blocks("mode", levels2=diag(TRUE, 2)).'
)
# What follows b1 or b2: the same statistic in such a network. M stands for the mode.
BIPARTITE = {
    "concurrent": 'concurrent(by="mode", levels=M)',
    "degree": 'degree(d, by="mode", levels=M)',
    "degrange": 'degrange(from, to, by="mode", levels=M)',
    "mindegree": 'degrange(d, by="mode", levels=M)',
    "gwdegree": 'gwdegree(decay, fixed=TRUE, attr="mode", levels=M)',
    "cov": "nodecov(~x * (mode == M))",
    "factor": 'nodefactor(c("mode", "x"), levels=...), with the levels of mode M',
}
DIRECTED = re.compile(
    "(gw)?[io](degree|degrange|star).*|node[io](cov|covar|factor).*|d(gw)?[den]sp|mutual|asymmetric"
    "|sender|receiver|[ct]triple|[ct]triad|(in)?transitive|m2star|(near)?simmelian(ties)?"
)
OTHERS = re.compile(
    "(gw)?[dn]sp|altkstar|attrcov|balance|coincidence|cycle|degcor|degcrossprod|density|diff"
    "|dyadcov|edgecov|hamming|isolatededges|localtriangle|nodecovar|nodecovrange|nodefactordistinct"
    "|opentriad|smalldiff|sociality|threepath|threetrail|triadcensus|tripercent|twopath|degrees"
    "|degreedist|edges|fixedas|fixallbut|observed|egocentric|mean.age|edge.ages|edges.ageinterval"
)


def refusal(name: str, noun: str, known: Collection[str]) -> str:
    start = f"The {noun} '{name}'"
    if found := re.fullmatch(r"(gw)?b([12])(.+)", name):
        same = BIPARTITE.get((found[1] or "") + found[3], "").replace("M", found[2])
        instead = f"Then write {same}." if same else "Terms with by= then tell the modes apart."
        return f"{start} is for bipartite networks, which are not supported. {TWO_MODES} {instead}"
    if DIRECTED.fullmatch(name):
        return f"{start} is for directed networks, which are not supported."
    if OTHERS.fullmatch(name):
        return f"{start} is not supported."
    near = get_close_matches(name.casefold(), list(known), n=1, cutoff=0.8)
    # A longer name around one of ours is another term, and no slip of the keys.
    if near and not (near[0] in name and len(name) > len(near[0]) + 1):
        return f"{start} is unknown or not supported. Did you mean '{near[0]}'?"
    return f"{start} is unknown or not supported. These are: {listing(sorted(known), 50)}."

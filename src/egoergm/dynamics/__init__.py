"""Ties form and end over time here, in such a way that the fitted model is their stationary law.

"The process over time" in docs/derivations.md shows why it is.

kernels/           the compiled event loop
events.py          the ties that formed and ended, as arrays
dynamic_model.py   a fitted model on some actors, with its durations
process.py         the event loop on one set of actors
durations.py       how long ties last, as given or from a survey
equilibrium.py     the network that a run starts from
present_actors.py  the actors as a frame, and users' changes to it
world.py           `evolve`, the process inside another simulation
history.py         one long run, with its record and its check
starsim.py         a world as a network of Starsim
"""

"""Ties form and end over time here, in such a way that the fitted model is their stationary law.

"The process over time" in docs/derivations.md shows why it is. A model without layers runs as one
layer that has no name.

kernels/            the compiled event loop
events.py           the ties that formed and ended, as arrays
durations.py        how long ties last, as given or from a survey
layer_durations.py  those of all the layers
dynamic_model.py    a fitted model on some actors, with its durations
departures.py       when actors leave a long run, and who takes their place
joining.py          linked layers as one network
loop_state.py       a dynamic model as the event loop's arrays
process.py          the event loop for one layer, or for linked ones
equilibrium.py      the network that a run starts from
present_actors.py   the actors as a frame, and users' changes to it
newcomers.py        new and changed actors, checked against the models
present_ties.py     each component's ties in a world, as time passes and actors change
changes.py          what one step of a world returns
world.py            `evolve`, the process inside another simulation
history.py          one long run, and its record
diagnostics.py      a run's statistics, beside their targets
starsim.py          a world as networks of Starsim
"""

"""Networks over time: ties form and end so that the fitted model is their stationary law.

kernels.py    the compiled event loop
process.py    that loop on one set of actors, as arrays
durations.py  how long ties last, as given or from a survey
roster.py     the actors as a frame, and changes to it
world.py      the process inside another simulation, whose actors come, go and change
history.py    one long run, and its table
starsim.py    a world as a network of Starsim
"""

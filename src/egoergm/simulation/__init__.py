"""This package draws networks from a fit, for users.

actors.py    the actors that networks are drawn on
network.py   `Network`, one drawn network and its conversions
simulate.py  `simulate`, and the check of its networks against the targets
"""

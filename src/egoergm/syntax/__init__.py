"""This package reads R's syntax, in which formulas, derived columns and filters are written.

parser.py      a text as a tree, and arguments matched to parameters
arithmetic.py  R's operators and functions on numbers
constants.py   the value of an expression without columns
"""

"""Layouts in which surveys are published. Each gives its tables and the keys that suit them.

A module has `read(section, readings)`, which returns a `Published`. All else is the general
cleaning of `egoergm.survey.load`.
"""

"""A user's table is held here as it was read, with its codes, its labels and its rows' numbers.

cells.py   what the text in a cell means
column.py  one column, in which each value has a code and maybe a label
levels.py  the levels of one attribute, named alike in several tables
ranges.py  numbers that are given only as a range
table.py   the table, which reads a column when it is first used
"""

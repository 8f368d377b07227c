"""This package reads and writes files. Surveys, populations, networks and results all use it.

Its first four modules import neither numpy nor pandas, because every job loads them.

paths.py        files opened with clear errors, and written whole or not at all
folders.py      output folders, locked against a second run
text.py         encodings, and text that stays text
conventions.py  what a cell means unless the user says otherwise
tables/         tables in memory, whose errors point into their files
formats/        a reader for each format
csv_output.py   frames written as CSV
graphml.py      networks written as GraphML
"""

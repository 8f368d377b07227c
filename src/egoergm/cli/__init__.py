"""This package is the command `egoergm`.

output.py       a result shown to a person, or written as CSV
actions.py      `check`, `stats`, `fit`, `gof` and `compare`
layer_check.py  `check` for layers
source.py       a configuration or a saved fit, with any actors
matrix.py       `matrix`
folder.py       the output folder of `simulate` and `evolve`
drawing.py      `simulate`
evolving.py     `evolve`
example.py      `init`
run.py          `run`
commands.py     the options and the help
"""

"""A source is a layout in which surveys are published. It gives tables and the keys that suit them.

Its module has `read(section, readings)`, which returns a `Published`. All else is the general
cleaning of `egoergm.survey.load`.

source.py             what every source returns
nhsls.py              the paper's own survey
socialmixr.py         contact surveys such as POLYMOD
egor.py               objects of the R packages egor and ergm.ego
network_canvas.py     the export of Network Canvas
canvas_categories.py  that export's categorical variables
recognition.py        which source reads which files
"""

"""This package reads the configuration file, for the workflow and the command alike.

sections.py    the keys and their defaults
yaml_files.py  YAML that keeps what was typed
loading.py     the checks, with one message for the first fault
"""

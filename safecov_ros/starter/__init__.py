"""A first scenario for a floor, behind `safecov init` and `safecov draw`.

placement.py  finds starts and a density peak on connected free floor
template.py   writes them as a commented scenario file
picture.py    draws a scenario's floor, density and starts
"""

"""The control step as machine code, which mypyc compiles from the same Python source. Optional.

finder.py    which modules are compiled, and their import
rewrite.py   what is added to a copy of their source for the compiler
build.py     runs the compiler
trial.py     short runs, in which the result must command what the source does
"""

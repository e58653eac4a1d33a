"""Campaigns that sweep keys, survive interruption and run on a cluster: `safecov campaign`.

factors.py     reads --vary
controller.py  reads --controller
plan.py        the combinations and their trials, all checked before the first runs
journal.py     runs.csv and plan.json, from which a campaign is resumed
release.py     tells whether two installations hold the same code
cluster.py     runs trials on Dask; sim/pool.py runs them in local processes
estimates.py   means, paired differences and their confidence intervals
results.py     campaign.json, summary.csv, worst.yaml and the table for the terminal
page.py        report.html, with the plots of chart.py
"""

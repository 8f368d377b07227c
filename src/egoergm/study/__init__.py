"""This package has the computing jobs of the bootstrap study. Each job's module has a `run`.

plan.py         what a configuration asks the workflow to do
executors.py    the ways in which Snakemake runs jobs
outdir.py       the guard of the output folder
prepared.py     the survey as the fit jobs see it
preparation.py  the job that reads and checks the survey
fit_job.py      the job that fits the resamples of one size
warm_start.py   those jobs as copies of one process
gather.py       the job that joins their files
audit.py        the job that checks the expansion by MCMC
invariance.py   the job that fits the whole survey at many sizes
checks.py       the job that fits and checks the survey at its own size
theory.py       the job that simulates the paper's theory
coverage.py     the job that measures the intervals' coverage
"""

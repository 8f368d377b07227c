"""Arrays to coefficients. Each part imports only those above it, and by their interfaces.

problem/      the arrays, and what is asked and returned
feasibility/  from the targets alone: collinear, infeasible, or on a boundary
expansion/    the limit, its correction, the exact logistic fit, and other modes
sampling/     chains and draws. Importing it loads numba, which takes longer than most fits
mcmc/         the Monte Carlo maximum likelihood estimate
location.py   the face that the targets lie on, sought only where the expansion leaves a doubt
statuses.py   a solution as coefficients, a status and notes
advice.py     why there is no estimate, and what to try
solve.py      the steps of docs/methods.md, in order
"""

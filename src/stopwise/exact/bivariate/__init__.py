"""Any rule on normal data that stops when the sum of squares is at most a function of the size and the mean.

n     the sample size at a check
M     the sample's mean, in units of σ and from an origin near the true mean
W     the sample's sum of squared deviations, in units of σ²
b(M)  the boundary at a check: the rule stops if W ≤ b(M)
q     P(no earlier stop | M, W)

Given M and W, the earlier runs depend on neither μ nor σ. So q does not, and one q serves many true means.
The equations are those of section 10 of `docs/method.md`. A good order in which to read the files:

1. `box`: where M and W can lie.
2. `boundary`: b, which is found by asking the rule, and is then held as pieces of quadratics.
3. `panels`: how q is held, where studies go on past a check.
4. `step_back`: q at a check, from q at the check before.
5. `strips`: q where studies stop at a check.
6. `integrals`: from the strips to the probabilities.
7. `recursion`: from check to check.
8. `solve`: the entry point and the error estimate. `scope` says which rules it takes, and `node_counts` how
   fine its grids are.
"""

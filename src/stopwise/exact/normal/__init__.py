"""Sequential rules on normal data.

Such a rule stops at the first check where a statistic V_k is at most a boundary a_k. The solver computes
q_k(v) = P(no stop before k | V_k = v), which involves neither μ nor σ, and integrates it against the density
of V_k. Equation numbers are those of `docs/method.md`. "S&S" marks those of Singham and Schruben (2009).

A good order in which to read the files:

1. `boundary` and `statistic`: a_k, and the distribution of V_k.
2. `grid` and `survival`: how q is represented.
3. `backward` and `step_matrix`: one step of the recursion for q.
4. `recursion`, `interpolated_steps` and `cache`: many steps.
5. `stop_integrals`: from q to the probabilities of stopping and of covering.
6. `regular_checks`, or `listed_checks` and `listed_grid`: which checks to compute.
7. `sequential`: the entry point.

`sample_variance` gives the paper's own quantities. A rule for which q needs two variables is solved in
`exact/bivariate`.
"""

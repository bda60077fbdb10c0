# An additive null: each variable has its own unknown function, and they do not interact.
# The data come from the paper's design, in which this is true.
name: simulated, additive
data: ../sample_data/paper.csv
outcome: y
null_terms: s(x1) + s(x2)
alternative_terms: s(x1, x2)

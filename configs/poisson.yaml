# A Poisson null: the mean of weekly wages, in dollars, is exponential in Mincer's terms.
# The outcome need not be a count. The data are the March 1988 Current Population Survey.
name: wages, Poisson
data: ../sample_data/cps1988.csv
outcome: wage
null_terms: education + experience + experience^2 + ethnicity
family: poisson
expect: rejected

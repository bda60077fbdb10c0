# A parametric null: Mincer's quadratic, against the default alternatives.
name: wages, Mincer's quadratic
data: ../sample_data/cps1988.csv
outcome: log(wage)
null_terms: education + experience + experience^2 + ethnicity
expect: rejected

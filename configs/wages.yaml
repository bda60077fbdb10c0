# A partially linear null: linear in education, an unknown function of experience.
name: wages, partially linear
data: ../sample_data/cps1988.csv
outcome: log(wage)
null_terms: education + ethnicity + s(experience)
alternative_terms: s(education, experience)
expect: rejected

# A varying coefficient: the return to education is an unknown function of experience.
name: wages, varying coefficient
data: ../sample_data/cps1988.csv
outcome: log(wage)
null_terms: education:s(experience) + s(experience) + ethnicity
alternative_terms: s(education, experience)
filter: parttime == "no"
expect: rejected

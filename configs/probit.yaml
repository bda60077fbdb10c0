# A probit null whose index has an unknown function of experience, on the data of Mroz (1987).
name: participation, probit
data: ../sample_data/mroz.csv
outcome: inlf
null_terms: educ + s(exper) + age + nwifeinc + I(kidslt6 > 0)
family: probit

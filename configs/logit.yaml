# A logit null: whether a married woman is in the labour force, on the data of Mroz (1987).
name: participation, logit
data: ../sample_data/mroz.csv
outcome: inlf
null_terms: educ + exper + exper^2 + age + nwifeinc + I(kidslt6 > 0)
family: logit

# The return to schooling, with a nearby four-year college as its instrument, on the data of Card (1995).
name: schooling, instrumented
data: ../sample_data/card.csv
outcome: lwage
null_terms: educ + C(age) + black + south + smsa
endogenous: educ
instruments: nearc4
expect: rejected

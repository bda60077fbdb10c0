# A panel of 545 men over 8 years, with person and year effects and errors clustered by person.
name: wage panel
data: ../sample_data/wagepan.csv
outcome: lwage
null_terms: union + married + hours + s(exper)
absorb: [nr, year]
cluster: nr
expect: rejected

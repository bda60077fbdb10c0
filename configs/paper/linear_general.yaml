# Korolev (2019), section 6: linear against general.
# The paper reports m_n = 19, k_n = 110, r_n = 91 and t = 4.065.
#
# The data, from Yatchew and No (2001), is not ours to ship. The paper points to
# https://www.economics.utoronto.ca/yatchew/ for it. Save it here as gasoline.csv,
# with the columns named below, in levels.
name: gasoline, linear against general
data: gasoline.csv
outcome: log(distance)
null_terms: >-
  log(age) + log(price) + log(income) + log(driver) + log(hhsize)
  + urban + youngsingle + C(month)
alternative_terms: s(log(price), log(income), log(age), log(driver), log(hhsize), a_n=[4, 4, 4, 3, 3])
basis: power
a_n: 4  # a cubic: a_n counts the constant
approximation: normal
expect: rejected

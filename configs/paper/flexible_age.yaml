# Korolev (2019), section 6: flexible in age against general.
# The paper reports m_n = 21, k_n = 110, r_n = 89 and t = 0.526.
#
# The data, from Yatchew and No (2001), is not ours to ship. The paper points to
# https://www.economics.utoronto.ca/yatchew/ for it. Save it here as gasoline.csv,
# with the columns named below, in levels.
name: gasoline, flexible in age against general
data: gasoline.csv
outcome: log(distance)
null_terms: >-
  s(log(age)) + log(price) + log(income) + log(driver) + log(hhsize)
  + urban + youngsingle + C(month)
alternative_terms: s(log(price), log(income), log(age), log(driver), log(hhsize), a_n=[4, 4, 4, 3, 3])
basis: power
a_n: 4  # a cubic: a_n counts the constant
approximation: normal
expect: not-rejected

# Korolev (2019), section 6: linear against flexible in age and household.
# The paper reports m_n = 19, k_n = 40, r_n = 21 and t = 10.187.
#
# The data, from Yatchew and No (2001), is not ours to ship. The paper points to
# https://www.economics.utoronto.ca/yatchew/ for it. Save it here as gasoline.csv,
# with the columns named below, in levels.
name: gasoline, linear against flexible in age and household
data: gasoline.csv
outcome: log(distance)
null_terms: >-
  log(age) + log(price) + log(income) + log(driver) + log(hhsize)
  + urban + youngsingle + C(month)
alternative_terms: s(log(age), log(driver), log(hhsize), a_n=[4, 3, 3])
basis: power
a_n: 4  # a cubic: a_n counts the constant
approximation: normal
expect: rejected

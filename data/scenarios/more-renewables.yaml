# Section 7.1.3 of Ramanujam, Constante-Flores and Li (AIChE Journal, doi:10.1002/aic.18265), for a plan of that
# paper's West Texas case: cheaper daytime power, a peak at sundown, and cheaper solar and wind.
year: 2013
scenarios:
  more-renewables:
    prices:
      by_hour: {7-17: 0.9}
      peak: {hours: [18, 19], multiple: 1.1}
    set:
      generators.solar.capital_cost: 1289335.73     # half
      generators.solar.fixed_cost_per_year: 12000
      generators.wind.capital_cost: 148000          # 40% less
      generators.wind.fixed_cost_per_year: 840
    replan: true

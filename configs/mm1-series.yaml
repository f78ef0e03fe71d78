# Each run gives every customer's wait, so that one long run shows its own noise. sonde finds the
# warm-up and the batch size.
#   sonde run mm1-series.yaml && sonde predict mm1-series.yaml --grid 10
factors:
  rate: {range: [1.1, 2.0]}
outputs:
  wait: {series: true}
simulator:
  plugin: mm1
  parameters: {customers: 200000, start: empty}
budget: {runs: 40}

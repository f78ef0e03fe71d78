# The mean wait in an M/M/1 queue against its service rate, which is exactly 1 / (rate (rate - 1)).
#   sonde run mm1.yaml && sonde predict mm1.yaml --grid 10
factors:
  rate: {range: [1.1, 2.0]}
outputs: [wait]
simulator:
  plugin: mm1
  parameters: {customers: 1000}
budget: {runs: 500}

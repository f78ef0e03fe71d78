factors:
  fuel: {range: [0.55, 1]}
  moisture: {range: [0.04, 0.25]}
  wind: {range: [0, 10]}
  crews: {range: [0, 3]}
outputs: [burnt]
simulator:
  plugin: wildfire.so
budget: {runs: 240}

factors:
  capacity: {range: [3, 24]}
  demand: {range: [0.6, 1.05]}
  variability: {range: [0.3, 0.9]}
  persistence: {range: [0.2, 0.85]}
  evaporation: {range: [0, 0.02]}
  trigger: {range: [0.05, 0.5]}
outputs: [shortage]
simulator:
  plugin: reservoir.so
budget: {runs: 240}

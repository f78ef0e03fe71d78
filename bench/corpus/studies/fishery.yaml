factors:
  growth: {range: [0.2, 0.9]}
  capacity: {range: [60, 200]}
  boats: {range: [10, 80]}
  catchability: {range: [0.004, 0.014]}
  reserve: {range: [0.02, 0.5]}
  migration: {range: [0.05, 0.6]}
  variability: {range: [0.1, 0.5]}
  price: {range: [0.8, 2]}
  cost: {range: [0.05, 0.25]}
outputs: [profit]
simulator:
  plugin: fishery.so
budget: {runs: 270}

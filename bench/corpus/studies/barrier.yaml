factors:
  strike: {range: [75, 115]}
  barrier: {range: [120, 180]}
  volatility: {range: [0.1, 0.5]}
  maturity: {range: [0.25, 2]}
  rate: {range: [0, 0.08]}
  jumps: {range: [0, 1]}
outputs: [price]
simulator:
  plugin: barrier.so
budget: {runs: 300}

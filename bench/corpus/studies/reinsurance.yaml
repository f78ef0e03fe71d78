factors:
  claims: {range: [4, 16]}
  retention: {range: [15, 35]}
  tail: {range: [1.7, 3]}
outputs: [payout]
simulator:
  plugin: reinsurance.so
budget: {runs: 300}

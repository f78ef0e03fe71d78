factors:
  margin: {range: [0.02, 0.12]}
  exposure: {range: [0.6, 1.6]}
  collateral: {range: [0.5, 0.8]}
outputs: [profit]
simulator:
  plugin: loanbook.so
budget: {runs: 200}

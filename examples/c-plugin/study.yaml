factors:
  interval: {range: [0.1, 1.5]}
outputs: [cost_rate]
simulator:
  plugin: ./maintenance.so    # built by `make`
  parameters: {failure_cost: 5}
goal: {minimize: cost_rate}
budget: {runs: 400}

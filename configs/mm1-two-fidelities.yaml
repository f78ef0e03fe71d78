# Short runs of a queue that starts empty are cheap and biased; long ones are dear and accurate.
# sonde splits the cost between them, and predicts the long runs.
#   sonde run mm1-two-fidelities.yaml && sonde status mm1-two-fidelities.yaml
factors:
  rate: {range: [1.1, 2.0]}
outputs: [wait]
simulator:
  plugin: mm1
  parameters: {start: empty}
fidelities:
  - {name: short, cost: 1, parameters: {customers: 5000}}
  - {name: long, cost: 55, parameters: {customers: 275000}}
budget: {cost: 2000}

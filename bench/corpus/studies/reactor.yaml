factors:
  coolant: {range: [300, 345]}
outputs: [peak]
simulator:
  plugin: reactor.so
budget: {runs: 20}

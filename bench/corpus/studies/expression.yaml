factors:
  frequency: {range: [0.5, 6]}
  burst: {range: [5, 60]}
  decay: {range: [0.1, 1]}
  threshold: {range: [20, 400]}
outputs: [protein]
simulator:
  plugin: expression.so
budget: {runs: 160}

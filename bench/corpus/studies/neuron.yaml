factors:
  drive: {range: [0.5, 2.5]}
  noise: {range: [0.05, 0.6]}
  adaptation: {range: [0, 0.6]}
outputs: [spikes]
simulator:
  plugin: neuron.so
budget: {runs: 300}

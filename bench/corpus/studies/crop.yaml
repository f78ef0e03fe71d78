factors:
  density: {range: [3, 12]}
  nitrogen: {range: [20, 240]}
  irrigation: {range: [0, 20]}
  soil: {range: [50, 200]}
  rain: {range: [0.8, 4]}
  storm: {range: [6, 25]}
  temperature: {range: [18, 30]}
  maturity: {range: [1100, 1700]}
  efficiency: {range: [1.2, 1.8]}
  leaching: {range: [0.001, 0.008]}
outputs: [yield]
simulator:
  plugin: crop.so
budget: {runs: 200}

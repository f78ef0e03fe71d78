factors:
  solar: {range: [20, 300]}
  turbine: {range: [0, 150]}
  battery: {range: [20, 800]}
  inverter: {range: [10, 100]}
  efficiency: {range: [0.7, 0.95]}
  load: {range: [30, 80]}
  wind: {range: [4, 9]}
  cloud: {range: [0.1, 0.7]}
outputs: [diesel]
simulator:
  plugin: microgrid.so
budget: {runs: 200}

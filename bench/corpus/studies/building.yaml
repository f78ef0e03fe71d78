factors:
  area: {range: [70, 220]}
  wall: {range: [0.15, 0.9]}
  window: {range: [0.8, 3]}
  glazing: {range: [0.1, 0.35]}
  infiltration: {range: [0.2, 1.2]}
  mass: {range: [40, 140]}
  setpoint: {range: [18, 23]}
  setback: {range: [0, 6]}
  outdoor: {range: [-4, 10]}
  sunlight: {range: [20, 140]}
  gains: {range: [200, 900]}
  pump: {range: [2, 8]}
outputs: [electricity]
simulator:
  plugin: building.so
budget: {runs: 180}

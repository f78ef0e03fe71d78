factors:
  thickness: {range: [2, 12]}
  density: {range: [1, 3]}
  attenuation: {range: [0.05, 0.2]}
  albedo: {range: [0.3, 0.95]}
  angle: {range: [0, 65]}
outputs: [transmitted]
simulator:
  plugin: shielding.so
budget: {runs: 150}

factors:
  speed: {range: [18, 40]}
  angle: {range: [20, 70]}
outputs: [distance]
simulator:
  plugin: catapult.so
budget: {runs: 60}

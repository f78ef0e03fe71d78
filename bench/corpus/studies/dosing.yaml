factors:
  dose: {range: [50, 400]}
  interval: {range: [6, 24]}
  clearance: {range: [2, 12]}
  volume: {range: [20, 120]}
  potency: {range: [1, 6]}
  hill: {range: [1, 4]}
  adherence: {range: [0.6, 1]}
outputs: [effect]
simulator:
  plugin: dosing.so
budget: {runs: 210}

factors:
  mass: {range: [40, 120]}
  stiffness: {range: [2000, 12000]}
  damping: {range: [120, 600]}
  hardening: {range: [0, 150]}
  speed: {range: [5, 16]}
outputs: [peak]
simulator:
  plugin: isolator.so
budget: {runs: 150}

factors:
  buffer: {range: [8, 128], scale: log}
  load: {range: [0.4, 0.9]}
  peak: {range: [1.5, 4]}
  tail: {range: [2, 3.5]}
outputs: [drops]
simulator:
  plugin: router.so
budget: {runs: 250}

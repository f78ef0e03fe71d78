factors:
  buffer1: {range: [0, 10], type: integer}
  buffer2: {range: [0, 10], type: integer}
  middle_rate: {range: [0.6, 1.6]}
outputs: [throughput]
simulator:
  plugin: flowline.so
budget: {runs: 40}

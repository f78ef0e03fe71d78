factors:
  load: {range: [0.15, 0.42]}
  retry: {range: [0.08, 0.25]}
outputs: [backlog]
simulator:
  plugin: aloha.so
budget: {runs: 200}

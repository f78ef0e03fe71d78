factors:
  width: {range: [20, 60]}
  depth: {range: [20, 80]}
outputs: [stress, deflection]    # in the order of the results file
simulator:
  command: [./beam_driver]
  protocol: dakota
  parameters: {load: 1000}
budget: {runs: 200}
executor: {jobs: 2}

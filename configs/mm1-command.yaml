# The study of mm1.yaml through an external program, as your own simulator would be run.
#   sonde run mm1-command.yaml --jobs 2
factors:
  rate: {range: [1.1, 2.0]}
outputs: [wait]
simulator:
  command: [sonde-sim, mm1, --rate, "{rate}", --seed, "{seed}"]
budget: {runs: 500}

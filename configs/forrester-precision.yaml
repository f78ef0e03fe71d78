# Runs until the model is as accurate as asked, with the budget only as a cap.
#   sonde run forrester-precision.yaml && sonde status forrester-precision.yaml
factors:
  x: {range: [0, 1]}
outputs: [y]
simulator:
  plugin: forrester
stop: {rmse: 0.15}
budget: {runs: 3000}

# The cheapest (s, S) policy whose holding and shortage costs stay within bounds.
#   sonde run inventory-optimum.yaml && sonde optimum inventory-optimum.yaml
factors:
  reorder: {range: [10, 40], type: integer}
  order_up_to: {range: [40, 90], type: integer}
restrictions: ["order_up_to - reorder >= 10"]
outputs: [cost, holding, shortage]
simulator:
  plugin: inventory
goal:
  minimize: cost
  subject_to: ["holding <= 25", "shortage <= 10"]
budget: {runs: 400}

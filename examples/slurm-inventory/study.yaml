factors:
  reorder: {range: [10, 50], type: integer}
  order_up_to: {range: [40, 100], type: integer}
restrictions: ["order_up_to >= reorder + 10"]
outputs: [cost]
simulator:
  command: [sonde-sim, inventory, --reorder, "{reorder}", --order_up_to, "{order_up_to}", --seed, "{seed}"]
goal: {minimize: cost}
budget: {runs: 400}
design: {batch: 100}    # each batch waits in the queue, so make them large
executor:
  kind: slurm
  jobs: 8
  options: [--time=10]    # add your site's --partition and --account

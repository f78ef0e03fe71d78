# Most keys at once, each with a value that is not its default.
name: shop
seed: 7
factors:
  rate: {range: [1.1, 2.0]}
  servers: {range: [1, 8], type: integer}
  price: {range: [5, 20], step: 0.25}
  leak: {range: [1e-9, 1e-3], scale: log}
  rule: {levels: [fifo, lifo, sjf], groups: [[fifo, sjf]], was: fifo}
  size: {levels: [small, large], ordered: true}
restrictions: ["rate * servers >= floor_rate", "rule != sjf or servers > 1"]
outputs:
  cost: {per: orders, type: continuous, range: [0, .inf]}
  yield: {se: yield_se}
  delay: {pattern: 'tpd\s*=\s*(\S+)', file: out.log}
  wait: {series: true, warmup: 2000, variance: ocvm, batch: 10000}
simulator:
  command: ./sim --rate {rate} 'two words' {customers}
  parameters: {customers: 1000, floor_rate: 1.5}
  templates: [circuit.cir]
  protocol: dakota_json
  dakota_seed: false
  own_folder: true
  deterministic: false
  keep_folders: all
  timeout: 10m
  retries: 1
fidelities:
  - {name: sketch, cost: 0.5, simulator: {worker: [python3, sim.py]}}
  - {name: short, cost: 1, parameters: {customers: 5000}}
  - {name: long, cost: 55, simulator: {timeout: 0.3s}}
budget: {runs: 500, cost: 2000, time: 8h, points: 90}
stop: {rmse: {wait: 0.01}, relative_rmse: 0.05}
goal: {minimize: cost, subject_to: ["wait <= 25", "0.5 < yield <= 2 * floor_rate"]}
design:
  pilot: {kind: sobol, points: 10, replications: 5}
  criterion: variance
  allocation: precision
  batch: 12
  batch_points: 3
  replications: 2
  candidates: midpoints
  resamples: 20
  precision: {relative: 0.1, confidence: 0.9, min_replications: 4, max_replications: 40}
  common_random_numbers: true
model:
  kind: sck
  kernel: matern32
  basis: [log(rate), rule == fifo]
  noise: pooled
  qualitative: uc
  lengthscales: stepwise
  fidelity_fit: stepwise
  estimation: likelihood
  levels: shared
  approximation: exact
executor:
  kind: slurm
  jobs: 4
  async: true
  options: [--partition=short]
  runs_per_task: 5
  max_array_size: 100

description: Co-kriging of short and long M/M/1 runs against one run length, at 5.65 million customers each
source: "Chen, Hemmati and Yang 2017, Stochastic co-kriging for steady-state simulation metamodeling (section 4, Table 1)"

factors:
  rate: {range: [1.1, 2.0]}
outputs: {wait: {}}
simulator: {plugin: mm1}
# Costs are in thousands of customers.
fidelities:
  - {name: short, cost: 5, parameters: {customers: 5000}}
  - {name: long, cost: 275, parameters: {customers: 275000}}
budget: {cost: 5650}
model: {kind: sck, kernel: gaussian, noise: sample, fidelity_fit: stepwise}

truth: 1 / (rate * (rate - 1))
check: {grid: 193}
repeats: 100
metrics: [rmse, coverage]
sweep:
  simulator.parameters.start: [empty, steady]

methods:
  - name: SK-1L
    fidelities: &one_length [{name: medium, cost: 22.6, parameters: {customers: 22600}}]
    plan: [{grid: 25, replications: 10}]
    model: {kind: sk}
  - name: SCK-mH
    plan:
      - &short_runs {fidelity: short, grid: 25, replications: 10}
      - {fidelity: long, grid: 4, replications: 4}
  # One run at each long point, whose variance comes from its own series.
  - name: SCK-sH means
    fidelities: &one_long_run
      - {name: short, cost: 5, parameters: {customers: 5000}}
      - {name: long, cost: 1100, parameters: {customers: 1100000}}
    plan: &series_plan
      - *short_runs
      - {fidelity: long, grid: 4, replications: 1, outputs: {wait: {series: true, warmup: 0}}}
    sweep:
      plan.1.outputs.wait.variance: [nbm, obm]
      plan.1.outputs.wait.batch: [10000, 22000, 55000]
  - name: SCK-sH series
    fidelities: *one_long_run
    plan: *series_plan
    sweep:
      plan.1.outputs.wait.variance: [na, ncvm]
      plan.1.outputs.wait.batch: [10000, 22000, 55000]
  - name: SCK-sH unpublished
    repeats: 20
    fidelities: *one_long_run
    plan: *series_plan
    sweep:
      plan.1.outputs.wait.variance: [oa, ocvm]
      plan.1.outputs.wait.batch: [22000]
  - {name: sonde model 1L, repeats: 20, model: ~, same_data_as: SK-1L}
  - {name: sonde model mH, repeats: 20, model: ~, same_data_as: SCK-mH}
  - {name: sonde study 1L, repeats: 20, model: ~, fidelities: *one_length}
  - {name: sonde study, repeats: 20, model: ~}

published:
  - metric: rmse
    values: {SK-1L: [0.484, 0.494], SCK-mH: [0.39, 0.38], SCK-sH means: [0.40, 0.40], SCK-sH series: [0.41, 0.41]}

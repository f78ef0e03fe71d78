description: Three costs of an (s, S) inventory as the levels of one model (SKQ) or apart (SK), and the best policy by each
source: "Chen, Wang and Yang 2013, Stochastic kriging with qualitative factors (section 4.2, Table 2)"

factors:
  reorder: {range: [10, 40], type: integer}
  order_up_to: {range: [40, 90], type: integer}
outputs: [cost, holding, shortage]
simulator: {plugin: inventory}
# The paper gives neither the first day's stock nor its 20 points, so each repeat draws its own.
design:
  pilot: {kind: lhs, points: 20}
  criterion: none
model: {kernel: gaussian, noise: sample}

truth: {replications: 3000}
check:
  at:
    reorder: {from: 20, to: 40, points: 5}
    order_up_to: {from: 40, to: 80, points: 5}
repeats: 20
metrics: [relative_q25, relative_q50, relative_q75, optimum]

settings:
  - name: n=5
    design: {pilot: {replications: 5}}
    budget: {runs: 100}
    goal: {minimize: cost, subject_to: ["holding <= 25", "shortage <= 10"]}
  - {name: n=50, design: {pilot: {replications: 50}}, budget: {runs: 1000}}

methods:
  # The paper takes the predicted means at face value.
  - name: SKQ
    model: {kind: skq, qualitative: uc, joint_outputs: true, levels: shared}
    optimum: &plain {feasibility: 0.5, caution: 0}
  # Not in the paper: each cost has a mean and a scale of its own.
  - {name: SKQ scaled, model: {kind: skq, qualitative: uc, joint_outputs: true}, optimum: *plain}
  - {name: SK, model: {kind: sk}, optimum: *plain}
  # Biles and others (2007), who ignore the noise. The kernel is our choice.
  - {name: K, model: {kind: kriging}, optimum: *plain}
  - {name: sonde model, model: ~}
  - {name: sonde study, model: ~, design: ~, goal: ~}
  - {name: sonde study with the goal, settings: [n=5], model: ~, design: ~}

published:
  - {output: cost, metric: relative_q25, values: {SKQ: [0.006, 0.001], SK: [0.012, 0.001]}}
  - {output: cost, metric: relative_q50, values: {SKQ: [0.013, 0.002], SK: [0.015, 0.003]}}
  - {output: cost, metric: relative_q75, values: {SKQ: [0.017, 0.004], SK: [0.018, 0.006]}}
  - {output: holding, metric: relative_q25, values: {SKQ: [0.011, 0.005], SK: [0.015, 0.005]}}
  - {output: holding, metric: relative_q50, values: {SKQ: [0.022, 0.008], SK: [0.022, 0.011]}}
  - {output: holding, metric: relative_q75, values: {SKQ: [0.034, 0.017], SK: [0.036, 0.029]}}
  - {output: shortage, metric: relative_q25, values: {SKQ: [0.059, 0.023], SK: [0.064, 0.023]}}
  - {output: shortage, metric: relative_q50, values: {SKQ: [0.082, 0.042], SK: [0.106, 0.046]}}
  - {output: shortage, metric: relative_q75, values: {SKQ: [0.202, 0.150], SK: [0.367, 0.175]}}
  - {output: cost, metric: optimum.predicted, settings: [n=5], values: {SKQ: 119.36, SK: 120.15, K: 118.56}}
  - {output: cost, metric: optimum.at.reorder, settings: [n=5], values: {SKQ: 25, SK: 26, K: 27}}
  - {output: cost, metric: optimum.at.order_up_to, settings: [n=5], values: {SKQ: 62, SK: 62, K: 60}}

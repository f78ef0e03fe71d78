description: Three related curves fitted together (SKQ), one at a time (SK), or with the noise ignored (UC)
source: "Chen, Wang and Yang 2013, Stochastic kriging with qualitative factors (section 4.1, Table 1)"

factors:
  x: {range: [0, 1]}
  z: {levels: [1, 2, 3]}
outputs: [y]
simulator: {plugin: cosines}
# Each level gets both ends and a Latin hypercube of eight points, drawn afresh in each repeat.
design:
  pilot: {kind: lhs, points: 30, corners: true, replications: 100}
  criterion: none
budget: {runs: 3000}
model: {kernel: gaussian, noise: sample}

truth: {replications: 1, parameters: {noise: 0}}
check: {grid: 50}
repeats: 100
metrics: [rmse, coverage]
sweep:
  simulator.parameters.variance: [1, 25, 50, 100]

methods:
  - {name: SKQ, model: {kind: skq, qualitative: uc, levels: shared}}
  - {name: SK, separate: z, model: {kind: sk}}
  - {name: UC, model: {kind: skq, qualitative: uc, levels: shared, noise: none}}
  - {name: sonde model, model: ~, repeats: 50}
  - {name: sonde study, model: ~, design: ~, repeats: 20}

published:
  - metric: rmse
    values: {SKQ: [0.096, 0.416, 0.55, 0.72], SK: [0.132, 0.54, 0.70, 1.13], UC: [0.37, 4.4, 2.3, 2.4]}
  - metric: rmse
    part: z=1
    values: {SKQ: [0.100, 0.42, 0.55, 0.74], SK: [0.117, 0.50, 0.63, 0.97], UC: [0.29, 6.7, 2.2, 2.4]}
  - metric: rmse
    part: z=2
    values: {SKQ: [0.081, 0.36, 0.49, 0.64], SK: [0.131, 0.53, 0.71, 1.06], UC: [0.4, 1.1, 1.9, 2.2]}
  - metric: rmse
    part: z=3
    values: {SKQ: [0.100, 0.44, 0.57, 0.74], SK: [0.13, 0.53, 0.71, 1.14], UC: [7.015, 7.09, 7.6, 7.22]}

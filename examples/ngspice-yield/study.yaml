factors:
  bias: {range: [150000, 200000], tolerance: 3000, start: 160000}
  current_gain: {distribution: lognormal, mean: 200, sd: 60}
  temperature: {distribution: normal, mean: 35, sd: 15}
  supply: {distribution: normal, mean: 12, sd: 0.2}
outputs:
  headroom: {pattern: 'lowest\s*=\s*(\S+)'}
  clips: {probability: headroom < 0.3}
simulator:
  command: [ngspice, -b, amplifier.cir]
  templates: [amplifier.cir]
  deterministic: true
  timeout: 1m
goal: {estimate: clips}
stop: {relative_width: 0.05}
budget: {runs: 150}

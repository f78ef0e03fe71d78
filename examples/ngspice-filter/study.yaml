factors:
  resistance: {range: [1000, 20000], scale: log}
  capacitor_ratio: {range: [1, 8]}
outputs:
  cutoff_hz: {pattern: 'corner\s*=\s*(\S+)'}
  peak_db: {pattern: 'highest\s*=\s*(\S+)'}
simulator:
  command: [ngspice, -b, filter.cir]
  templates: [filter.cir]
  parameters: {resistor_tolerance: 0.05, capacitor_tolerance: 0.1}
  timeout: 1m
budget: {runs: 300}
executor: {jobs: 2}

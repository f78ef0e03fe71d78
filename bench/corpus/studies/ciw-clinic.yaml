factors:
  arrivals: {range: [3, 8]}
  doctors: {range: [2, 5], type: integer}
  consultation: {range: [10, 25]}
  returning: {range: [0, 0.25]}
outputs: [longest_wait]
simulator:
  worker: [python3, ../workers/ciw_clinic.py]
budget: {runs: 120}

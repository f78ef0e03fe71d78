factors:
  cycle: {range: [40, 120], type: integer}
  main_share: {range: [0.3, 0.8]}
  demand: {range: [400, 900]}
outputs:
  time_loss: {file: stats.xml, from: vehicleTripStatistics.timeLoss}
  entry_delay: {file: stats.xml, from: departDelay}
simulator:
  command: >
    sumo --net-file {study_dir}/junction.net.xml --route-files demand.rou.xml
    --additional-files signal.add.xml --seed {seed} --statistic-output stats.xml
    --duration-log.statistics --no-step-log --xml-validation never
  templates: [demand.rou.xml, signal.add.xml]
  timeout: 1m
budget: {runs: 200}
executor: {jobs: 2}

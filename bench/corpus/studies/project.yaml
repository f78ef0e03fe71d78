factors:
  task1: {range: [4, 9]}
  task2: {range: [2, 6]}
  task3: {range: [6, 14]}
  task4: {range: [3, 6]}
  task5: {range: [5, 15]}
  task6: {range: [2, 4]}
  task7: {range: [4, 10]}
  task8: {range: [1, 3]}
  task9: {range: [6, 12]}
  task10: {range: [3, 9]}
  task11: {range: [2, 5]}
  task12: {range: [4, 8]}
  task13: {range: [1, 4]}
  task14: {range: [3, 7]}
  task15: {range: [2, 6]}
outputs: [days]
simulator:
  plugin: project.so
budget: {runs: 200}

sonde_module(report USES analysis goals optimize plot study LIBRARIES nlohmann_json::nlohmann_json)
sonde_embed(report kStyleSheet assets/report.css kPageScript assets/page.js
  kTrainScript assets/tensor_train.js kScalesScript assets/scales.js kExplorerScript assets/explorer.js)

#include "sonde/experiment/exports.h"

#include <sstream>

#include "sonde/table/csv_writer.h"

namespace sonde::experiment {
namespace {

Json make_quantity_json(const Quantity& quantity) {
  return {{"output", quantity.output}, {"part", quantity.part}, {"metric", quantity.metric}};
}

Json make_method_json(const Method& method, const MethodResult& result,
                      std::span<const Quantity> quantities) {
  Json estimates = Json::array();
  for (const Quantity& quantity : quantities) {
    if (!result.estimates.contains(quantity)) continue;
    const Estimate& estimate = result.estimates.at(quantity);
    Json entry = make_quantity_json(quantity);
    entry["repeats"] = estimate.average.count;
    entry["mean"] = estimate.average.mean;
    entry["se"] = estimate.average.se;
    entry["median"] = estimate.median;
    if (estimate.published) {
      entry["published"] = estimate.published->value;
      entry["source"] = estimate.published->source;
    }
    estimates.push_back(std::move(entry));
  }
  return {{"name", method.name},
          {"repeats", method.repeats},
          {"failures", result.failures},
          {"failure", result.failures > 0 ? Json(result.failure) : Json()},
          {"results", std::move(estimates)}};
}

Json make_setting_json(const Setting& setting, const SettingResult& result) {
  Json methods = Json::array();
  for (std::size_t m = 0; m < setting.methods.size(); ++m) {
    methods.push_back(make_method_json(setting.methods[m], result.methods[m], result.quantities));
  }
  Json tests = Json::array();
  for (const PairedTest& test : result.tests) {
    Json entry = make_quantity_json(test.quantity);
    entry["first"] = setting.methods[test.first].name;
    entry["second"] = setting.methods[test.second].name;
    entry["repeats"] = test.difference.count;
    entry["difference"] = test.difference.mean;
    entry["se"] = test.difference.se;
    entry["p"] = test.p;
    tests.push_back(std::move(entry));
  }
  return {{"name", setting.name}, {"methods", std::move(methods)}, {"tests", std::move(tests)}};
}

/// Starts a CSV text whose rows each begin with a setting and a quantity.
class QuantityCsv {
 public:
  explicit QuantityCsv(std::initializer_list<std::string> columns) {
    csv_.text("setting").text("output").text("part").text("metric");
    for (const std::string& column : columns) csv_.text(column);
  }

  CsvWriter& next_row(const Setting& setting, const Quantity& quantity) {
    csv_.end_row();
    return csv_.text(setting.name).text(quantity.output).text(quantity.part).text(quantity.metric);
  }

  std::string finish() {
    csv_.end_row();
    return out_.str();
  }

 private:
  std::ostringstream out_;
  CsvWriter csv_{out_};
};

}  // namespace

Json to_json(const Experiment& experiment, std::span<const SettingResult> results) {
  Json settings = Json::array();
  for (std::size_t s = 0; s < results.size(); ++s) {
    settings.push_back(make_setting_json(experiment.settings[s], results[s]));
  }
  return {{"name", experiment.name},
          {"description", experiment.description},
          {"source", experiment.source},
          {"seed", experiment.seed},
          {"settings", std::move(settings)}};
}

std::string format_results_csv(const Experiment& experiment,
                               std::span<const SettingResult> results) {
  QuantityCsv csv({"method", "repeats", "mean", "se", "median", "published", "source"});
  for (std::size_t s = 0; s < results.size(); ++s) {
    const Setting& setting = experiment.settings[s];
    for (const Quantity& quantity : results[s].quantities) {
      for (std::size_t m = 0; m < setting.methods.size(); ++m) {
        const auto& estimates = results[s].methods[m].estimates;
        if (!estimates.contains(quantity)) continue;
        const Estimate& estimate = estimates.at(quantity);
        const PublishedFigure published = estimate.published.value_or(PublishedFigure{});
        CsvWriter& row = csv.next_row(setting, quantity).text(setting.methods[m].name);
        row.integer(estimate.average.count)
            .number(estimate.average.mean)
            .number(estimate.average.se);
        row.number(estimate.median).number(published.value).text(published.source);
      }
    }
  }
  return csv.finish();
}

std::string format_tests_csv(const Experiment& experiment, std::span<const SettingResult> results) {
  QuantityCsv csv({"first", "second", "repeats", "difference", "se", "p"});
  for (std::size_t s = 0; s < results.size(); ++s) {
    const Setting& setting = experiment.settings[s];
    for (const PairedTest& test : results[s].tests) {
      CsvWriter& row = csv.next_row(setting, test.quantity);
      row.text(setting.methods[test.first].name).text(setting.methods[test.second].name);
      row.integer(test.difference.count).number(test.difference.mean).number(test.difference.se);
      row.number(test.p);
    }
  }
  return csv.finish();
}

std::string format_repeats_csv(const Experiment& experiment,
                               std::span<const SettingRecords> records) {
  QuantityCsv csv({"method", "repeat", "value"});
  for (std::size_t s = 0; s < records.size(); ++s) {
    const Setting& setting = experiment.settings[s];
    for (std::size_t m = 0; m < setting.methods.size(); ++m) {
      std::int64_t repeat = 0;
      for (const Record& record : records[s].repeats[m]) {
        ++repeat;
        for (const auto& [quantity, value] : record.values) {
          csv.next_row(setting, quantity)
              .text(setting.methods[m].name)
              .integer(repeat)
              .number(value);
        }
      }
    }
  }
  return csv.finish();
}

}  // namespace sonde::experiment

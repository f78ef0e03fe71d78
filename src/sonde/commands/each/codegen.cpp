#include <fmt/format.h>

#include <algorithm>
#include <stdexcept>

#include "sonde/base/text.h"
#include "sonde/codegen/source_file.h"
#include "sonde/commands/shared/file_arguments.h"
#include "sonde/commands/shared/study_arguments.h"
#include "sonde/policy/failures/failure_region.h"

namespace sonde::commands {
namespace {

codegen::Language read_language(const Arguments& arguments) {
  if (const auto name = arguments.get_text("language")) {
    return parse_enum(codegen::kLanguages, *name).value();
  }
  const std::string file = arguments.get_text("output").value_or("");
  return file.ends_with(".c") || file.ends_with(".h") ? codegen::Language::c
                                                      : codegen::Language::python;
}

/// Throws std::runtime_error, for the exit code 1, unless the mean is accurate enough.
void check_accuracy(const codegen::ExportedOutput& output, const Session& session) {
  const codegen::Differences& differences = output.differences;
  const std::string name = make_printable(output.name);
  if (!(differences.mean < codegen::kMaxDifference)) {
    throw std::runtime_error(fmt::format(
        "cannot export '{}' accurately: its RMS difference from `sonde predict` is {:.2g}, and the "
        "limit is {:.2g}, {}. Nothing was written. Leave it out with --outputs, or narrow the "
        "factors' ranges with --set",
        name, differences.absolute_mean,
        differences.absolute_mean * codegen::kMaxDifference / differences.mean,
        output.is_exact
            ? fmt::format("{:g} of its range", codegen::kMaxDifference * codegen::kExactScale)
            : "a tenth of the standard error"));
  }
  if (differences.pointwise_mean > codegen::kMaxDifference) {
    session.warn(fmt::format(
        "where the standard error of '{}' is far below its RMS, the exported mean differs by more "
        "than a tenth of it; the file's header has the figures",
        name));
  }
  if (const double error = std::max(differences.se, differences.noise_sd);
      !output.is_exact && error > codegen::kMaxDifference) {
    session.warn(
        fmt::format("the exported {0}_{1} differs from `sonde predict` by {2:.0f}% of its RMS",
                    name, error == differences.se ? "se" : "noise_sd", 100 * error));
  }
}

Result run_codegen(const Arguments& arguments, const Session& session) {
  const codegen::Language language = read_language(arguments);
  const std::string example = language == codegen::Language::c ? "model.c" : "model.py";
  const SnapshotPtr study = read_study(arguments, session);
  const StudyConfig& config = study->config;
  const std::filesystem::path file = arguments.get_text("output").value_or(
      get_study_source(arguments).path.replace_extension().string() + "_" + example);
  if (file != "-")
    check_destination(file, arguments, *study, example, {codegen::get_file_prefix(language)});
  const std::vector<std::string> names = config.get_visible_output_names();
  warn_of_caveats(*study, session);
  if (!FailureRegion(config.space, study->runs).empty()) {
    session.warn("runs fail in part of the region, where the exported model extrapolates");
  }

  codegen::ExportedStudy exported{config.name, config.space};
  Json data = {{"file", file.string()}};
  for (const std::size_t k : select_outputs(arguments, config)) {
    const codegen::ExportedOutput& output = exported.outputs.emplace_back(
        codegen::export_output(config.space, *study->models[k], names[k]));
    check_accuracy(output, session);
    data["outputs"][output.name] = {{"rms_difference", output.differences.absolute_mean},
                                    {"rms_difference_over_se", output.differences.mean}};
  }
  const std::string source = codegen::make_source_file(exported, language);
  if (file == "-") return {.text = make_constant_text(source)};
  sim::write_atomically(file, source);
  session.note(fmt::format("Wrote {}. Its header gives the ranges and the measured accuracy.",
                           make_printable(file.string())));
  return {.data = make_constant_data(data)};
}

}  // namespace

Command codegen_command() {
  Option language{"language", "NAME", "by default c for a FILE.c or FILE.h, and otherwise python"};
  for (const auto& entry : codegen::kLanguages) language.choices.emplace_back(entry.name);
  return {
      .name = "codegen",
      .topic = Topic::results,
      .summary = "Write the model as a Python or C file that runs without sonde",
      .description =
          "The Python file needs only numpy, and the C file only C99 and libm. Each predicts "
          "NAME_mean, NAME_se and NAME_noise_sd from an approximation of the model. Its RMS "
          "difference from `sonde predict` is under a tenth of the standard error; if that cannot "
          "be reached, nothing is written and the exit code is 1.",
      .operands = {make_study_operand()},
      .options = make_study_options({
          language,
          {"output", "FILE",
           "where to write; by default STUDY_model.py or .c, and - is standard output", 'o'},
          make_outputs_option(),
          {"force", "", "replace the output file although sonde did not write it"},
      }),
      .examples = {{"sonde codegen study.yaml --language python -o model.py",
                    "Write a module with the function predict."},
                   {"sonde codegen study.yaml --language c -o model.c",
                    "Write a C file with the function model_predict."}},
      .run = run_codegen};
}

}  // namespace sonde::commands

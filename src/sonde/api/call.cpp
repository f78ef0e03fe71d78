#include "sonde/api/call.h"

#include <fmt/format.h>

#include <algorithm>
#include <mutex>

#include "sonde/api/errors.h"
#include "sonde/api/result.h"
#include "sonde/base/text.h"
#include "sonde/commands/command.h"

namespace sonde::api {
namespace {

void add_options(const commands::Command& command, const Options& options,
                 commands::Arguments& arguments) {
  for (const auto& [name, value] : options) {
    const auto known = std::ranges::find(command.options, name, &commands::Option::name);
    if (known == command.options.end() || !known->value.empty()) {
      arguments.options[name].push_back(value.text());
    } else if (!value.is_number() || (value.number() != 0 && value.number() != 1)) {
      throw InputError(fmt::format("--{} is a switch; give true or false, not '{}'", name,
                                   make_printable(value.text())));
    } else if (value.number() == 1) {
      arguments.options.try_emplace(name);
    }
  }
}

}  // namespace

Result call(const std::string& name, commands::Arguments arguments, const Options& options) {
  const commands::Command& command = commands::find_command(name);
  add_options(command, options, arguments);

  Result::State state;
  std::mutex mutex;
  const auto keep_note = [&](const std::string& sentence) {
    const std::lock_guard lock(mutex);
    state.notes.push_back(sentence);
  };
  const auto keep_text = [&](const std::string& text) {
    const std::lock_guard lock(mutex);
    state.text += text;
  };
  commands::Result result;
  try {
    result = commands::call(command, arguments,
                            {.warn = keep_note, .note = keep_note, .print = keep_text});
  } catch (const SimulatorError& error) {
    // The output of `check` up to a failed trial explains the failure.
    if (state.text.empty()) throw;
    throw SimulatorError(fmt::format("{}\n{}", error.what(), state.text));
  }
  if (result.status == commands::Result::TerminationStatus::unanswered) {
    throw InputError(fmt::format("`{}` found no answer. {}", name, join(state.notes, " ")));
  }
  // Every format is rendered now, so that the result can neither change nor fail.
  state.text += result.text(TextStyle());
  state.data = result.data();
  result.table(state.table);
  if (!result.footnote.empty()) state.notes.push_back(result.footnote);
  return Result(std::move(state));
}

}  // namespace sonde::api

namespace sonde {

Result v1::command(const std::string& name, const std::vector<std::string>& operands,
                   const Options& options) {
  return api::with_public_errors([&] { return api::call(name, {.operands = operands}, options); });
}

}  // namespace sonde

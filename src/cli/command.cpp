#include "cli/command.h"

#include <algorithm>
#include <iterator>
#include <ostream>

#include "cli/console.h"
#include "cli/signals.h"
#include "sonde/table/csv_writer.h"

namespace sonde::cli {
namespace {

class PrintingBuffer final : public std::streambuf {
  std::streamsize xsputn(const char* text, std::streamsize size) override {
    print({text, static_cast<std::size_t>(size)});
    return size;
  }

  int_type overflow(int_type byte) override {
    if (byte != traits_type::eof()) print(std::string(1, traits_type::to_char_type(byte)));
    return traits_type::not_eof(byte);
  }
};

void print_table(const commands::Result& result) {
  PrintingBuffer buffer;
  std::ostream stream(&buffer);
  stream.exceptions(std::ios::badbit);  // Propagates exceptions from `print`.
  CsvWriter csv(stream);
  result.table(csv);
}

commands::Result call_on_terminal(const Command& command, const Arguments& arguments) {
  const auto print_now = [](const std::string& text) {
    print(text);
    flush_output();
  };
  commands::Session session{
      .warn = warn, .note = note, .print = print_now, .catch_interrupts = catch_interrupts};
  ProgressBar bar;
  if (is_terminal(Stream::err)) {
    session.progress_bar = [&bar](double fraction, std::string_view text) {
      bar.show(fraction, text);
    };
  } else {
    session.log = note;
  }
  return call(command, arguments, session);
}

}  // namespace

const std::vector<Command>& get_program_commands() {
  static const std::vector<Command> table = [] {
    std::vector<Command> all = commands::get_all_commands();
    all.insert(all.end(), {completion_command(), man_command()});
    std::ranges::sort(all, {}, &Command::name);
    std::vector<Command> ordered;
    for (const Named<Topic>& heading : kTopicHeadings) {
      std::ranges::copy_if(all, std::back_inserter(ordered),
                           [&](const Command& command) { return command.topic == heading.value; });
    }
    return ordered;
  }();
  return table;
}

int run_command(const Command& command, const Arguments& arguments) {
  using commands::Result;
  const Result result = call_on_terminal(command, arguments);
  if (result.status == Result::TerminationStatus::interrupted) {
    note(result.footnote);
    return kExitInterrupted;
  }
  if (arguments.has("json")) {
    print(result.data().dump());
  } else if (result.format == Result::Format::table) {
    print_table(result);
  } else {
    print(result.text(get_text_style(Stream::out)));
  }
  flush_output();
  if (!result.footnote.empty()) note(result.footnote);
  return result.status == Result::TerminationStatus::unanswered ? kExitBadInput : kExitDone;
}

}  // namespace sonde::cli

#include <fcntl.h>
#include <unistd.h>

#include <csignal>
#include <new>

#include "cli/console.h"
#include "cli/help.h"
#include "sonde/base/error.h"
#include "sonde/base/memory.h"
#include "sonde/base/text.h"
#include "sonde/blas/threads.h"

namespace sonde::cli {
namespace {

/// Makes a closed pipe or a limit on file size fail the write, instead of ending the program.
/// Unlike SIG_IGN, a handler is not inherited by the simulators.
void ignore_write_signals() {
  for (const int number : {SIGPIPE, SIGXFSZ}) std::signal(number, [](int) {});
}

/// A file that we open must never take the number of a standard stream that was closed.
void reopen_closed_streams() {
  for (const int stream : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO}) {
    if (fcntl(stream, F_GETFD) < 0) open("/dev/null", O_RDWR);
  }
}

int dispatch(const std::vector<std::string>& tokens) {
  if (tokens.empty()) {
    note(format_program_help());
    return kExitBadInput;
  }
  const std::string& first = tokens.front();
  if (first == "--version" || first == "-V") {
    print("sonde " SONDE_VERSION "\n");
    return kExitDone;
  }
  if (first == "--help" || first == "-h" || first == "help") {
    print(tokens.size() > 1 ? format_command_help(find_command(tokens[1], get_program_commands()))
                            : format_program_help());
    return kExitDone;
  }
  if (first.starts_with('-')) {
    throw InputError("a command must come before '" + make_printable(first) +
                     "'. `sonde --help` lists them.");
  }
  const Command& command = find_command(first, get_program_commands());
  const std::optional<Arguments> arguments =
      parse_arguments(command, {tokens.begin() + 1, tokens.end()});
  if (arguments) return run_command(command, *arguments);
  print(format_command_help(command));
  return kExitDone;
}

int report_error(int exit_code, const char* message) {
  note(apply_style("error:", Style::red, Stream::err) + " " + message);
  return exit_code;
}

int run_program(const std::vector<std::string>& tokens) {
  configure_allocator();
  pin_blas_to_one_thread();
  reopen_closed_streams();
  ignore_write_signals();
  try {
    const int exit_code = dispatch(tokens);
    flush_output();
    return exit_code;
  } catch (const InputError& error) {
    return report_error(kExitBadInput, error.what());
  } catch (const SimulatorError& error) {
    return report_error(kExitSimulator, error.what());
  } catch (const std::bad_alloc&) {
    return report_error(kExitError, "out of memory");
  } catch (const std::exception& error) {
    return report_error(kExitError, error.what());
  }
}

}  // namespace
}  // namespace sonde::cli

int main(int argc, char** argv) { return sonde::cli::run_program({argv + 1, argv + argc}); }

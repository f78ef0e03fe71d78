#include "support/cli.h"

#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <csignal>
#include <stdexcept>
#include <thread>

#include "sonde/base/numbers.h"
#include "sonde/base/text.h"

namespace sonde::test {
namespace {

std::vector<char*> make_argv(std::vector<std::string>& words) {
  std::vector<char*> pointers;
  pointers.reserve(words.size() + 1);
  for (std::string& word : words) pointers.push_back(word.data());
  pointers.push_back(nullptr);
  return pointers;
}

std::vector<std::string> make_environment(const std::vector<std::string>& settings) {
  std::vector<std::string> environment = settings;
  for (char** entry = environ; *entry != nullptr; ++entry) {
    const std::string inherited = *entry;
    const std::string name = inherited.substr(0, inherited.find('=') + 1);
    const auto same_name = [&](const std::string& setting) { return setting.starts_with(name); };
    if (std::none_of(settings.begin(), settings.end(), same_name)) environment.push_back(inherited);
  }
  return environment;
}

std::size_t find_column_index(const Csv& csv, const std::string& name) {
  const auto found = std::find(csv.header.begin(), csv.header.end(), name);
  if (found == csv.header.end()) {
    throw std::runtime_error("no column " + name + " among " + join(csv.header));
  }
  return found - csv.header.begin();
}

}  // namespace

Process::Process(const std::vector<std::string>& words, const LaunchOptions& options) {
  std::vector<std::string> arguments = words;
  const std::filesystem::path built = get_build_dir() / words.front();
  if (words.front().find('/') == std::string::npos && std::filesystem::is_regular_file(built)) {
    arguments.front() = built.string();
  }
  std::vector<std::string> environment = make_environment(options.environment);

  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_addopen(&actions, 0, streams_.write("in", options.input).c_str(),
                                   O_RDONLY, 0);
  posix_spawn_file_actions_addopen(&actions, 1, streams_.write("out", "").c_str(), O_WRONLY, 0);
  posix_spawn_file_actions_addopen(&actions, 2, streams_.write("err", "").c_str(), O_WRONLY, 0);
  if (!options.directory.empty()) {
    posix_spawn_file_actions_addchdir_np(&actions, options.directory.c_str());
  }
  // A test runner under nohup or in the background would pass on signals that are ignored.
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  sigset_t signals;
  sigfillset(&signals);
  posix_spawnattr_setsigdefault(&attributes, &signals);
  posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGDEF);

  const int error = posix_spawnp(&pid_, arguments.front().c_str(), &actions, &attributes,
                                 make_argv(arguments).data(), make_argv(environment).data());
  posix_spawnattr_destroy(&attributes);
  posix_spawn_file_actions_destroy(&actions);
  if (error != 0) throw std::runtime_error("cannot start " + arguments.front());
}

Process::~Process() {
  if (code_) return;
  kill(pid_, SIGKILL);
  waitpid(pid_, nullptr, 0);
}

bool Process::is_running() {
  int status = 0;
  if (!code_ && waitpid(pid_, &status, WNOHANG) == pid_) {
    code_ = WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
  }
  return !code_;
}

void Process::signal(int number) {
  if (is_running()) kill(pid_, number);
}

std::string Process::err() const { return read_text(streams_ / "err"); }

Outcome Process::wait(double seconds) {
  if (!wait_until([&] { return !is_running(); }, seconds)) {
    throw std::runtime_error("the program did not end; it said: " + err());
  }
  return {code_.value_or(0), read_text(streams_ / "out"), err()};
}

Outcome run_sonde(const TempDir& directory, std::vector<std::string> arguments) {
  arguments.insert(arguments.begin(), "sonde");
  return Process(arguments, {.directory = directory.path()}).wait();
}

std::string get_sonde_output(const TempDir& directory, std::vector<std::string> arguments) {
  const std::string line = join(arguments, " ");
  Outcome outcome = run_sonde(directory, std::move(arguments));
  if (outcome.code != 0) {
    throw std::runtime_error("sonde " + line + " exited with " + std::to_string(outcome.code) +
                             ": " + outcome.err);
  }
  return std::move(outcome.out);
}

bool wait_until(const std::function<bool()>& condition, double seconds) {
  const auto deadline = std::chrono::steady_clock::now() + std::chrono::duration<double>(seconds);
  while (!condition()) {
    if (std::chrono::steady_clock::now() > deadline) return false;
    std::this_thread::sleep_for(std::chrono::milliseconds(3));
  }
  return true;
}

Csv::Csv(const std::string& text) {
  std::vector<std::string> row(1);
  bool quoted = false;
  for (std::size_t i = 0; i < text.size(); ++i) {
    const char c = text[i];
    if (c == '"') {
      if (!quoted && i > 0 && text[i - 1] == '"') row.back() += '"';
      quoted = !quoted;
    } else if (c == ',' && !quoted) {
      row.emplace_back();
    } else if (c == '\n' && !quoted) {
      (header.empty() ? header : rows.emplace_back()) = row;
      row.assign(1, "");
    } else {
      row.back() += c;
    }
  }
}

std::vector<std::string> Csv::column(const std::string& name) const {
  const std::size_t index = find_column_index(*this, name);
  std::vector<std::string> cells;
  cells.reserve(rows.size());
  for (const auto& row : rows) cells.push_back(row.at(index));
  return cells;
}

std::vector<double> Csv::numbers(const std::string& name) const {
  std::vector<double> values;
  for (const std::string& cell : column(name)) values.push_back(parse_number(cell).value_or(kNaN));
  return values;
}

Csv Csv::drop_column(const std::string& name) const {
  const std::size_t index = find_column_index(*this, name);
  Csv rest = *this;
  rest.header.erase(rest.header.begin() + index);
  for (auto& row : rest.rows) row.erase(row.begin() + index);
  return rest;
}

}  // namespace sonde::test

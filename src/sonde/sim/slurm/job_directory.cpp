#include "sonde/sim/slurm/job_directory.h"

#include <fmt/format.h>

#include <algorithm>
#include <boost/regex.hpp>
#include <chrono>
#include <cstdlib>
#include <sstream>

#include "sonde/base/text.h"
#include "sonde/sim/installation.h"
#include "sonde/sim/system/files.h"
#include "sonde/sim/text/lines.h"
#include "sonde/sim/text/placeholders.h"
#include "sonde/sim/text/wire.h"

namespace sonde::sim {

namespace fs = std::filesystem;

JobDirectory JobDirectory::create(const fs::path& parent, const JobPlan& plan, JobShape shape,
                                  std::chrono::system_clock::time_point system_time) {
  const auto now = system_time.time_since_epoch();
  JobDirectory directory(parent / fmt::format("sonde-{:011x}-{}",
                                              now / std::chrono::milliseconds(1),
                                              generate_token()));
  fs::create_directories(directory.path_);

  write_text(directory.script_path(),
             fmt::format("#!/bin/sh\n"
                         "directory={}\n"
                         "task={}\n"
                         "exec {} task \"$directory\" \"$task\" >>\"$directory/$task.log\" 2>&1\n",
                         quote_shell_argument(directory.path_.string()),
                         shape == JobShape::array ? "$SLURM_ARRAY_TASK_ID" : "0",
                         quote_shell_argument(find_helper_program().string())));

  std::string text =
      encode(plan.simulation) + '\n' + format_number(plan.max_start_delay_seconds) + '\n';
  for (const std::vector<Run>& task : plan.tasks) {
    text += "task\n";
    for (const Run& run : task) text += encode(run) + '\n';
  }
  write_text(directory.path_ / "plan", text + "end\n", WriteMode::append_durably);
  return directory;
}

std::vector<JobDirectory> JobDirectory::list_jobs(const fs::path& parent) {
  static const boost::regex kNamePattern("sonde-[0-9a-f]{11}-[0-9a-f]{12}");
  std::vector<JobDirectory> directories;
  std::error_code ignored_error;
  for (const auto& entry : fs::directory_iterator(parent, ignored_error)) {
    JobDirectory directory(entry.path());
    if (boost::regex_match(directory.name(), kNamePattern))
      directories.push_back(std::move(directory));
  }
  std::ranges::sort(directories, std::greater(), &JobDirectory::name);
  return directories;
}

std::optional<JobPlan> JobDirectory::read_plan() const {
  std::istringstream lines(read_file(path_ / "plan").value_or(""));
  std::string line;
  std::getline(lines, line);
  std::optional<Simulation> simulation = decode_simulation(line);
  if (!simulation || !std::getline(lines, line)) return std::nullopt;
  JobPlan plan{.simulation = std::move(*simulation),
               .max_start_delay_seconds = parse_number(line).value_or(0)};
  while (std::getline(lines, line)) {
    if (line == "end") return plan;
    if (line == "task") {
      plan.tasks.emplace_back();
    } else if (std::optional<Run> run = decode_run(line); run && !plan.tasks.empty()) {
      plan.tasks.back().push_back(std::move(*run));
    } else {
      break;
    }
  }
  return std::nullopt;
}

bool JobDirectory::is_active() const {
  std::error_code error;
  return fs::exists(path_ / "plan", error) || error;
}

void JobDirectory::remove() const {
  std::error_code ignored;
  fs::remove(path_ / "plan", ignored);
  fs::remove_all(path_, ignored);
}

void JobDirectory::write_clusters(const ClusterSet& clusters) const {
  // The last complete line applies, so an interrupted write leaves the previous value.
  write_text(path_ / "clusters", join_clusters(clusters) + '\n', WriteMode::append_durably);
}

std::optional<ClusterSet> JobDirectory::read_clusters() const {
  std::istringstream lines(read_file(path_ / "clusters").value_or(""));
  std::optional<ClusterSet> last_clusters;
  for (std::string line; std::getline(lines, line) && !lines.eof();)
    last_clusters = split_clusters(line);
  return last_clusters;
}

void JobDirectory::mark_accepted() const { write_text(path_ / "accepted", ""); }

bool JobDirectory::was_accepted() const { return fs::exists(path_ / "accepted"); }

fs::path JobDirectory::get_task_file(std::size_t task, const char* extension) const {
  return path_ / (std::to_string(task) + extension);
}

void JobDirectory::append_result(std::size_t task, const Run& run) const {
  // The leading newline terminates any partial line from an earlier execution of this task.
  write_text(get_task_file(task, ".results"), '\n' + encode(run) + '\n', WriteMode::append_durably);
}

std::set<std::size_t> JobDirectory::list_tasks_with_results() const {
  std::set<std::size_t> tasks;
  std::error_code error;
  for (fs::directory_iterator entry(path_, error), end; !error && entry != end;
       entry.increment(error)) {
    if (entry->path().extension() != ".results") continue;
    tasks.insert(std::strtoul(entry->path().stem().c_str(), nullptr, 10));
  }
  return tasks;
}

std::vector<Run> JobDirectory::read_results(std::size_t task, std::size_t& offset) const {
  std::string text = read_file(get_task_file(task, ".results"), offset).value_or("");
  // The last line may be incomplete.
  text.resize(text.rfind('\n') + 1);
  offset += text.size();
  std::vector<Run> runs;
  std::istringstream lines(text);
  for (std::string line; std::getline(lines, line);) {
    if (std::optional<Run> run = decode_run(line)) runs.push_back(std::move(*run));
  }
  return runs;
}

std::string JobDirectory::read_log(std::size_t task) const {
  TailBuffer tail;
  read_chunks(get_task_file(task, ".log"), [&](std::string_view chunk) {
    tail.feed(chunk);
    return true;
  });
  return tail.text();
}

}  // namespace sonde::sim

// sonde as a library: every command of the program, and metamodels to predict from.
//
// This is the whole public interface, and it needs only C++17. docs/library.md has examples.
#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <map>
#include <memory>
#include <stdexcept>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#define SONDE_API __attribute__((visibility("default")))

namespace sonde {
inline namespace v1 {

/// Invalid data, settings or study files, or a simulator that keeps failing. The message has a
/// hint. System errors, such as a full disk, are other standard exceptions.
class SONDE_API Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// A number, or the name of a level.
class SONDE_API Value {
 public:
  Value() = default;
  template <class Number, class = std::enable_if_t<std::is_arithmetic_v<Number>>>
  Value(Number number) : number_(static_cast<double>(number)) {}
  Value(std::string level) : is_number_(false), level_(std::move(level)) {}
  Value(const char* level) : Value(std::string(level)) {}

  bool is_number() const { return is_number_; }
  /// Throws Error for a level.
  double number() const;
  /// The level, or the number written so that it reads back exactly.
  std::string text() const;

 private:
  bool is_number_ = true;
  double number_ = 0;
  std::string level_;
};

/// Factors and outputs by name: {{"rate", 1.5}, {"rule", "fifo"}}.
using Row = std::map<std::string, Value>;

/// Keys of the study file to override, each as `--set` takes it: {"model.kernel=gaussian"}.
using Settings = std::vector<std::string>;

/// Makes one run from the factors, the parameters and, if the study has fidelities, "fidelity".
/// Returns the outputs. A missing or NaN output makes a failed run; an exception ends the study.
using Simulator = std::function<Row(const Row& inputs, std::int64_t seed)>;

struct Estimate {
  double mean = 0;
  /// The standard error of `mean`, and its 95% interval.
  double se = 0;
  double lower = 0;
  double upper = 0;
  /// The standard deviation of one run.
  double noise_sd = 0;
};

/// The fitted models of a study's outputs. It never changes, is cheap to copy, and may be used from
/// several threads at once.
class SONDE_API Metamodel {
 public:
  /// As `sonde fit` does, with a row for each run, but in memory.
  static Metamodel fit(const std::vector<Row>& runs, const std::vector<std::string>& outputs,
                       const Settings& settings = {});
  static Metamodel fit_file(const std::filesystem::path& table,
                            const std::vector<std::string>& outputs, const Settings& settings = {});

  /// Reads a study file's database, or a database itself, even while the study runs.
  static Metamodel open(const std::filesystem::path& study, const Settings& settings = {});
  /// As `sonde run` does: starts or resumes the study with its own simulator, and stores each run.
  static Metamodel run(const std::filesystem::path& study, const Settings& settings = {});
  /// Runs the study that `yaml` describes on a function, one run at a time, and stores nothing.
  static Metamodel explore(const std::string& yaml, const Simulator& simulator);

  /// At the top fidelity. Names in `point` that are not factors are ignored. An uncertain
  /// factor that it omits is averaged over, as is every tolerance.
  Estimate predict(const std::string& output, const Row& point) const;
  /// Much quicker than one call for each point.
  std::vector<Estimate> predict_all(const std::string& output,
                                    const std::vector<Row>& points) const;

  std::vector<std::string> factors() const;
  std::vector<std::string> outputs() const;
  /// The factors and outputs of each good run, in run order, with "fidelity" if there are several.
  std::vector<Row> runs() const;
  /// The messages that the commands would have printed: inferred settings, and any warnings.
  std::vector<std::string> notes() const;

 private:
  struct State;
  explicit Metamodel(State state);

  std::shared_ptr<const State> state_;
};

/// A part of a command's JSON: data["outputs"]["wait"]["mean"].number(). Asking for what it is not,
/// or does not hold, throws Error. It is cheap to copy, and may outlive its Result.
class SONDE_API Data {
 public:
  Data operator[](const std::string& key) const;
  Data operator[](std::size_t index) const;
  bool contains(const std::string& key) const;
  /// The keys of an object, in order.
  std::vector<std::string> keys() const;
  /// The element count of a list or an object.
  std::size_t size() const;

  bool is_null() const;
  /// NaN for null.
  double number() const;
  bool boolean() const;
  std::string text() const;

  /// As `--json` prints it.
  std::string json() const;

 private:
  friend class Result;
  struct State;
  explicit Data(State state);

  std::shared_ptr<const State> state_;
};

/// A command's options, named as on the command line but without the dashes. A switch takes true
/// or false: {{"minimize", "wait"}, {"caution", 1}, {"force", true}}.
using Options = std::multimap<std::string, Value>;

/// A command's result, in each format that it supports; the others are empty. It is immutable, and
/// is cheap to copy.
class SONDE_API Result {
 public:
  /// The command's human-readable output.
  std::string text() const;
  Data data() const;

  /// Its table. A number that is missing is NaN.
  std::vector<std::string> columns() const;
  std::vector<Row> rows() const;
  std::string csv() const;

  /// The warnings and notes that the program writes to standard error.
  std::vector<std::string> notes() const;

  /// Only the library can make one.
  struct State;
  explicit Result(State state);

 private:
  std::shared_ptr<const State> state_;
};

/// Any command but `man` and `completion`: command("experiment", {"mine.yaml"}, {{"repeats", 5}}).
SONDE_API Result command(const std::string& name, const std::vector<std::string>& operands = {},
                         const Options& options = {});

/// The commands on one study. It holds only the study's name, so each call sees the latest runs.
class SONDE_API Study {
 public:
  /// `path` is a study file or a database. `settings` and `database` are each call's `--set` and
  /// `--db`.
  explicit Study(std::filesystem::path path, Settings settings = {},
                 std::filesystem::path database = {});

  /// Writes the study file.
  Result init(const Options& options = {}) const;
  /// These create the database. In rows, text values make a factor qualitative.
  Result fit(const std::vector<Row>& runs, const std::vector<std::string>& outputs,
             const Options& options = {}) const;
  Result fit_file(const std::filesystem::path& table, const std::vector<std::string>& outputs,
                  const Options& options = {}) const;

  Result check(const Options& options = {}) const;
  Result run(const Options& options = {}) const;
  Result status(const Options& options = {}) const;

  /// `runs` is such as "7,40-60". It may be empty, with {"where", FORMULA} to choose them instead.
  Result discard(const std::string& runs, const Options& options = {}) const;
  Result retry(const std::string& runs = "", const Options& options = {}) const;

  /// Add the outputs to the rows that `ask` gives, and hand them to `tell`.
  Result ask(const Options& options = {}) const;
  Result tell(const std::vector<Row>& results, const Options& options = {}) const;
  /// A table, or another study's database.
  Result tell_file(const std::filesystem::path& table, const Options& options = {}) const;

  Result predict(const Options& options) const;
  Result predict_at(const std::vector<Row>& points, const Options& options = {}) const;
  Result optimum(const Options& options = {}) const;
  /// With the option `samples`, its table has that many draws.
  Result calibrate(const Options& options = {}) const;
  Result propagate(const Options& options = {}) const;
  Result sensitivity(const Options& options = {}) const;
  Result validate(const Options& options = {}) const;
  /// On runs that the model has not seen, as with `--test`.
  Result validate_on(const std::vector<Row>& runs, const Options& options = {}) const;
  /// `sonde export`.
  Result runs(const Options& options = {}) const;
  Result report(const Options& options = {}) const;
  Result codegen(const Options& options = {}) const;

 private:
  struct State;
  std::shared_ptr<const State> state_;
};

/// The version of the library that is loaded, such as "1.1.0".
SONDE_API std::string version();

}  // namespace v1
}  // namespace sonde

#include "sonde/sim/text/wire.h"

#include <fmt/format.h>

#include <charconv>
#include <concepts>
#include <type_traits>

namespace sonde::sim {
namespace {

// Increment the version whenever a member list below changes. A Slurm job of another version is
// cancelled and resubmitted.
constexpr std::string_view kMessagePrefix = "sonde2 ";
constexpr std::string_view kMessageSuffix = "%end";

// Lets one member list serve both the writer, which has const access, and the reader.
template <class T, class Unqualified>
concept MaybeConst = std::same_as<std::remove_const_t<T>, Unqualified>;

void visit_members(auto& archive, MaybeConst<Factor> auto& f) {
  archive(f.name, f.kind, f.step, f.levels, f.ordered);
}
void visit_members(auto& archive, MaybeConst<SeriesOptions> auto& s) {
  archive(s.estimator, s.warmup, s.batch);
}
void visit_members(auto& archive, MaybeConst<Parameter> auto& p) {
  archive(p.name, p.text, p.kind, p.is_real);
}
void visit_members(auto& archive, MaybeConst<NamedValue> auto& n) { archive(n.name, n.value); }
void visit_members(auto& archive, MaybeConst<ReadingNote> auto& n) {
  archive(n.output, n.doubt, n.unit);
}
void visit_members(auto& archive, MaybeConst<OutputOptions> auto& o) {
  archive(o.name, o.se, o.per, o.pattern, o.file, o.series, o.from, o.reduce);
}
void visit_members(auto& archive, MaybeConst<FidelitySimulator> auto& fidelity) {
  auto& s = fidelity.simulator;
  archive(fidelity.name, s.kind, s.command, s.plugin, s.parameters, s.templates, s.protocol,
          s.dakota_seed, s.own_folder, s.keep_folders, s.timeout_seconds, s.retries,
          s.stdin_template, s.link_files, s.parameters_file, s.results_file, s.file_tag,
          s.metadata);
}
void visit_members(auto& archive, MaybeConst<Simulation> auto& s) {
  archive(s.factors, s.outputs, s.fidelities, s.study_dir, s.work_dir);
}
void visit_members(auto& archive, MaybeConst<Measurement> auto& m) {
  archive(m.value, m.weight, m.variance, m.variance_dof, m.series_length, m.series_warmup,
          m.series_batch, m.series_too_short);
}
void visit_members(auto& archive, MaybeConst<Run> auto& r) {
  archive(r.id, r.batch, r.point, r.fidelity, r.replication, r.seed, r.result.status,
          r.result.outputs, r.result.seconds, r.result.cause, r.result.detail, r.result.named,
          r.result.notes);
}

class WireWriter {
 public:
  void operator()(const auto&... values) { (write_value(values), ...); }
  std::string finish_line() const { return text_ + std::string(kMessageSuffix); }

 private:
  void write_value(const std::string& text) {
    for (const unsigned char c : text) {
      if (c > ' ' && c <= '~' && c != '%') {
        text_ += static_cast<char>(c);
      } else {
        text_ += fmt::format("%{:02x}", c);
      }
    }
    text_ += ' ';
  }
  void write_value(const std::filesystem::path& path) { write_value(path.string()); }

  template <class T>
  void write_value(const std::vector<T>& items) {
    write_value(items.size());
    for (const T& item : items) write_value(item);
  }

  template <class T>
  void write_value(const std::optional<T>& item) {
    write_value(item.has_value());
    if (item) write_value(*item);
  }

  template <class T>
  void write_value(const T& value) {
    if constexpr (std::is_class_v<T>) {
      visit_members(*this, value);
    } else if constexpr (std::is_floating_point_v<T>) {
      text_ += fmt::format("{} ", value);
    } else {
      text_ += fmt::format("{} ", static_cast<std::int64_t>(value));
    }
  }

  std::string text_{kMessagePrefix};
};

class WireReader {
 public:
  explicit WireReader(std::string_view line)
      : remaining_(line), is_valid_(line.starts_with(kMessagePrefix)) {
    read_token();
  }

  void operator()(auto&... values) { (read_value(values), ...); }
  bool is_complete() const { return is_valid_ && remaining_ == kMessageSuffix; }

 private:
  std::string_view read_token() {
    const std::size_t end = remaining_.find(' ');
    is_valid_ = is_valid_ && end != std::string_view::npos;
    if (!is_valid_) return {};
    const std::string_view token = remaining_.substr(0, end);
    remaining_.remove_prefix(end + 1);
    return token;
  }

  template <class Number>
  Number number(std::string_view text, auto... base) {
    Number value{};
    const char* const end = text.data() + text.size();
    is_valid_ =
        is_valid_ && !text.empty() && std::from_chars(text.data(), end, value, base...).ptr == end;
    return value;
  }

  void read_value(std::string& text) {
    const std::string_view escaped = read_token();
    for (std::size_t i = 0; i < escaped.size(); ++i) {
      const bool is_escape = escaped[i] == '%';
      text += is_escape ? static_cast<char>(number<int>(escaped.substr(i + 1, 2), 16)) : escaped[i];
      if (is_escape) i += 2;
    }
  }

  void read_value(std::filesystem::path& path) {
    std::string text;
    read_value(text);
    path = text;
  }

  template <class T>
  void read_value(std::vector<T>& items) {
    const auto count = number<std::size_t>(read_token());
    while (is_valid_ && items.size() < count) read_value(items.emplace_back());
  }

  template <class T>
  void read_value(std::optional<T>& item) {
    if (number<int>(read_token()) == 0) return;
    item = T{};
    read_value(*item);
  }

  template <class T>
  void read_value(T& value) {
    if constexpr (std::is_class_v<T>) {
      visit_members(*this, value);
    } else if constexpr (std::is_floating_point_v<T>) {
      value = number<double>(read_token());
    } else {
      value = static_cast<T>(number<std::int64_t>(read_token()));
    }
  }

  std::string_view remaining_;
  bool is_valid_;
};

std::string encode_message(const auto& message) {
  WireWriter writer;
  writer(message);
  return writer.finish_line();
}

template <class Message>
std::optional<Message> decode_message(std::string_view line) {
  WireReader reader(line);
  Message message;
  reader(message);
  if (!reader.is_complete()) return std::nullopt;
  return message;
}

}  // namespace

std::string encode(const Simulation& simulation) { return encode_message(simulation); }
std::string encode(const Run& run) { return encode_message(run); }

std::optional<Simulation> decode_simulation(std::string_view line) {
  return decode_message<Simulation>(line);
}

std::optional<Run> decode_run(std::string_view line) { return decode_message<Run>(line); }

}  // namespace sonde::sim

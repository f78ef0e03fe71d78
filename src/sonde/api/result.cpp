#include "sonde/api/result.h"

#include <sstream>

#include "sonde/table/csv_writer.h"

namespace sonde {
namespace {

class RowCollector final : public RowWriter {
 public:
  enum class Keep { columns, rows };
  explicit RowCollector(Keep keep) : keep_(keep) {}

  RowWriter& text(std::string_view cell) override { return add(std::string(cell)); }
  RowWriter& number(double value) override { return add(value); }
  RowWriter& integer(std::int64_t value) override { return add(value); }

  void end_row() override {
    if (!in_header_ && keep_ == Keep::rows) rows.push_back(std::exchange(row_, {}));
    in_header_ = false;
    column_ = 0;
  }

  std::vector<std::string> columns;
  std::vector<Row> rows;

 private:
  RowWriter& add(const Value& value) {
    if (in_header_) {
      columns.push_back(value.text());
    } else if (keep_ == Keep::rows) {
      row_.emplace(columns.at(column_++), value);
    }
    return *this;
  }

  Keep keep_;
  bool in_header_ = true;
  std::size_t column_ = 0;
  Row row_;
};

}  // namespace

Result::Result(State state) : state_(std::make_shared<const State>(std::move(state))) {}

std::string Result::text() const { return state_->text; }
Data Result::data() const { return Data({{state_, &state_->data}, "data"}); }
std::vector<std::string> Result::notes() const { return state_->notes; }

std::vector<std::string> Result::columns() const {
  RowCollector collector(RowCollector::Keep::columns);
  state_->table.write_to(collector);
  return std::move(collector.columns);
}

std::vector<Row> Result::rows() const {
  RowCollector collector(RowCollector::Keep::rows);
  state_->table.write_to(collector);
  return std::move(collector.rows);
}

std::string Result::csv() const {
  std::ostringstream text;
  CsvWriter csv(text);
  state_->table.write_to(csv);
  return std::move(text).str();
}

}  // namespace sonde

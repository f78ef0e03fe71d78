#include "sonde/store/format.h"

#include <fmt/format.h>

#include <array>

#include "sonde/base/error.h"

namespace sonde {
namespace {

constexpr std::string_view kFormat1 = R"sql(
CREATE TABLE study (
  id INTEGER PRIMARY KEY CHECK (id = 1),
  config TEXT NOT NULL,
  folder TEXT NOT NULL,
  file_key TEXT NOT NULL,
  next_run INTEGER NOT NULL DEFAULT 1,
  next_batch INTEGER NOT NULL DEFAULT 0,
  design_begun INTEGER NOT NULL DEFAULT 0,
  released_through INTEGER NOT NULL DEFAULT 0,
  settled_through INTEGER NOT NULL DEFAULT 0,
  exchanged INTEGER NOT NULL DEFAULT 0,
  stopped TEXT,
  elapsed_seconds REAL NOT NULL DEFAULT 0
);
-- The values of variable N are in the column vN, which is added to run_data with it.
CREATE TABLE variable (
  id INTEGER PRIMARY KEY,
  role TEXT NOT NULL CHECK (role IN ('factor', 'output')),
  name TEXT NOT NULL,
  UNIQUE (role, name)
);
CREATE TABLE run_data (
  run INTEGER PRIMARY KEY,
  batch INTEGER NOT NULL,
  fidelity TEXT,
  replication INTEGER NOT NULL,
  seed INTEGER,
  status TEXT NOT NULL CHECK (status = 'pending' OR status = 'ok' OR status = 'failed'),
  seconds REAL,
  cause TEXT,
  detail TEXT
);
CREATE TABLE measurement (
  run INTEGER NOT NULL REFERENCES run_data,
  variable INTEGER NOT NULL REFERENCES variable,
  weight REAL NOT NULL,
  variance REAL,
  variance_dof REAL,
  series_length INTEGER NOT NULL,
  series_warmup INTEGER NOT NULL,
  series_batch INTEGER NOT NULL,
  series_too_short INTEGER NOT NULL,
  PRIMARY KEY (run, variable)
) WITHOUT ROWID;
CREATE TABLE fit (
  runs INTEGER PRIMARY KEY,
  batch INTEGER NOT NULL,
  good_runs INTEGER NOT NULL,
  points INTEGER NOT NULL,
  cost REAL,
  model_key TEXT NOT NULL
);
CREATE TABLE fit_error (
  fit INTEGER NOT NULL REFERENCES fit,
  variable INTEGER NOT NULL REFERENCES variable,
  rmse REAL,
  relative_rmse REAL,
  PRIMARY KEY (fit, variable)
) WITHOUT ROWID;
CREATE TABLE fit_state (
  fit INTEGER NOT NULL REFERENCES fit,
  variable INTEGER NOT NULL REFERENCES variable,
  name TEXT NOT NULL,
  doubles BLOB NOT NULL,
  PRIMARY KEY (fit, variable, name)
);
CREATE VIEW failures AS
  SELECT run, cause, detail FROM run_data WHERE status = 'failed' ORDER BY run;
CREATE VIEW fits AS
  SELECT batch, runs, points, cost, name AS output, rmse, relative_rmse
  FROM fit JOIN fit_error ON fit_error.fit = runs JOIN variable ON variable.id = fit_error.variable
  ORDER BY runs, variable.id;
)sql";

constexpr std::string_view kFormat2 = R"sql(
-- In format 1, executor.jobs may have come from --jobs and never shaped a batch, which is what
-- executor.slots means now. A stored config has a line for each section, and one for each key of it.
WITH section (config, start) AS (
  SELECT config, instr(char(10) || config, char(10) || 'executor:' || char(10)) FROM study),
key (config, start, at) AS (
  SELECT config, start, start + instr(substr(config, start), char(10) || '  jobs: ') FROM section)
UPDATE study SET config = coalesce((
  SELECT substr(config, 1, at + 1) || 'slots' || substr(config, at + 6) FROM key
  WHERE start > 0 AND at > start
    AND substr(config, start, at - start) NOT GLOB '*' || char(10) || '[^ ]*'), config);
-- The runs of one batch at one point share a forecast, which has the number of the first of them.
ALTER TABLE run_data ADD COLUMN forecast INTEGER;
CREATE TABLE forecast (
  run INTEGER NOT NULL REFERENCES run_data,
  variable INTEGER NOT NULL REFERENCES variable,
  model_key TEXT NOT NULL,
  mean REAL NOT NULL,
  se REAL NOT NULL,
  noise_sd REAL NOT NULL,
  law_values BLOB,
  law_scores BLOB,
  PRIMARY KEY (run, variable)
);
-- Derived outputs have no values in run_data. They are known by a key that holds their definition.
CREATE TABLE derived_error (
  fit INTEGER NOT NULL REFERENCES fit,
  output TEXT NOT NULL,
  rmse REAL,
  relative_rmse REAL,
  PRIMARY KEY (fit, output)
);
CREATE TABLE derived_state (
  fit INTEGER NOT NULL REFERENCES fit,
  output TEXT NOT NULL,
  name TEXT NOT NULL,
  doubles BLOB NOT NULL,
  PRIMARY KEY (fit, output, name)
);
CREATE TRIGGER drop_forecast AFTER DELETE ON run_data
  BEGIN DELETE FROM forecast WHERE run = old.run; END;
CREATE VIEW forecasts AS
  SELECT run_data.run, batch, name AS output, mean, se, noise_sd
  FROM run_data JOIN forecast ON forecast.run = run_data.forecast
  JOIN variable ON variable.id = forecast.variable
  ORDER BY run_data.run, variable.id;

-- For a run that confirms an optimum, the run whose seed it has, which may be itself.
ALTER TABLE run_data ADD COLUMN seed_of INTEGER;

-- For a discarded run, the number of the first batch that was planned without it.
ALTER TABLE run_data ADD COLUMN discarded INTEGER;
CREATE TABLE earlier_failure (
  run INTEGER NOT NULL,
  attempt INTEGER NOT NULL,
  seconds REAL,
  cause TEXT NOT NULL,
  detail TEXT,
  version INTEGER REFERENCES version,
  PRIMARY KEY (run, attempt)
);
CREATE VIEW retries AS
  SELECT run, attempt, seconds, cause, detail FROM earlier_failure ORDER BY run, attempt;

CREATE TABLE value_name (id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE);
CREATE TABLE named_value (
  run INTEGER NOT NULL REFERENCES run_data,
  name INTEGER NOT NULL REFERENCES value_name,
  value REAL NOT NULL,
  PRIMARY KEY (run, name)
) WITHOUT ROWID;
CREATE VIEW named_values AS
  SELECT run, value_name.name, value
  FROM named_value JOIN value_name ON value_name.id = named_value.name ORDER BY run, id;
-- What a parameter was in a run, if it has been changed since.
CREATE TABLE earlier_parameter (
  run INTEGER NOT NULL REFERENCES run_data,
  name TEXT NOT NULL,
  value TEXT NOT NULL,
  PRIMARY KEY (run, name)
) WITHOUT ROWID;
-- The runs that have their value of a factor from its `was`.
CREATE TABLE assumed_value (
  run INTEGER NOT NULL REFERENCES run_data,
  variable INTEGER NOT NULL REFERENCES variable,
  PRIMARY KEY (run, variable)
) WITHOUT ROWID;

CREATE TABLE version (id INTEGER PRIMARY KEY, checksums TEXT NOT NULL UNIQUE);
CREATE TABLE version_file (
  version INTEGER NOT NULL REFERENCES version,
  name TEXT NOT NULL,
  checksum TEXT NOT NULL
);
ALTER TABLE run_data ADD COLUMN version INTEGER REFERENCES version;
CREATE VIEW versions AS
  SELECT run, version, name AS file, checksum FROM run_data JOIN version_file USING (version)
  ORDER BY run, version_file.rowid;

CREATE TRIGGER drop_result AFTER UPDATE OF status ON run_data
  WHEN old.status <> 'pending' AND new.status <> old.status
  BEGIN
    DELETE FROM measurement WHERE run = old.run;
    DELETE FROM named_value WHERE run = old.run;
    DELETE FROM earlier_parameter WHERE run = old.run;
    UPDATE run_data SET version = NULL WHERE run = old.run;
  END;
-- A run that was pending while a factor's value was assumed is made at that very value.
CREATE TRIGGER confirm_assumed AFTER UPDATE OF status ON run_data WHEN old.status = 'pending'
  BEGIN DELETE FROM assumed_value WHERE run = old.run; END;
CREATE TRIGGER drop_assumed AFTER DELETE ON run_data
  BEGIN DELETE FROM assumed_value WHERE run = old.run; END;
)sql";

constexpr std::string_view kFormat3 = R"sql(
-- Versions with one pool_id may be modelled together: a replay agreed, or --force was given.
-- Format 2 modelled all versions together.
ALTER TABLE version ADD COLUMN pool_id INTEGER;
UPDATE version SET pool_id = 0;
ALTER TABLE version_file ADD COLUMN is_dependency INTEGER NOT NULL DEFAULT 0;

-- Whether the function that made the last runs takes a seed; NULL if a program made them.
ALTER TABLE study ADD COLUMN function_takes_seed INTEGER;
-- The fingerprint of the rows of a `tell` that has stored them and has not finished.
ALTER TABLE study ADD COLUMN unfinished_tell TEXT;

-- The unit of an output, or of its denominator, and the run that defines it.
CREATE TABLE output_unit (
  variable INTEGER NOT NULL REFERENCES variable,
  is_denominator INTEGER NOT NULL,
  unit TEXT NOT NULL,
  run INTEGER,
  PRIMARY KEY (variable, is_denominator)
) WITHOUT ROWID;
CREATE VIEW units AS
  SELECT name AS output, unit FROM output_unit JOIN variable ON variable.id = output_unit.variable
  WHERE NOT is_denominator AND unit <> '' ORDER BY variable.id;
-- A value as the simulator printed it. run_data has it in the unit of its output.
CREATE TABLE printed_value (
  run INTEGER NOT NULL REFERENCES run_data,
  variable INTEGER NOT NULL REFERENCES variable,
  is_denominator INTEGER NOT NULL,
  unit TEXT NOT NULL,
  value REAL NOT NULL,
  variance REAL,
  PRIMARY KEY (run, variable, is_denominator)
) WITHOUT ROWID;
CREATE TRIGGER drop_printed_value AFTER UPDATE OF status ON run_data WHEN new.status <> 'ok'
  BEGIN DELETE FROM printed_value WHERE run = old.run; END;
)sql";

}  // namespace

Migrations get_released_migrations() {
  static constexpr std::array kSteps{kFormat1, kFormat2, kFormat3};
  return kSteps;
}

std::size_t read_format(Connection& connection, Migrations migrations) {
  const Transaction read_transaction(connection, Transaction::Kind::read);
  const bool has_tables = connection.query_integer("SELECT count(*) FROM sqlite_master") > 0;
  const std::int64_t application = connection.query_integer("PRAGMA application_id");
  const std::int64_t format = connection.query_integer("PRAGMA user_version");
  if (!has_tables && application == 0 && format == 0) return 0;

  const std::string file = connection.file().string();
  if (application != kApplicationId) {
    throw InputError(fmt::format(
        "{}: not a sonde database, but another program's SQLite file. It is left as it is; name "
        "another file with --db.",
        file));
  }
  if (format < 1) throw_damaged(file, "it has no format number");
  if (static_cast<std::size_t>(format) > migrations.size()) {
    throw InputError(fmt::format(
        "{}: written by a newer version of sonde, in format {}; this version reads formats up to "
        "{}. Upgrade sonde to use it.",
        file, format, migrations.size()));
  }
  return format;
}

void migrate(Connection& connection, Migrations migrations) {
  const std::size_t format = read_format(connection, migrations);
  if (format == migrations.size()) return;
  Transaction transaction(connection, Transaction::Kind::write);
  for (const std::string_view step : migrations.subspan(format)) {
    connection.execute(std::string(step));
  }
  connection.execute(fmt::format("PRAGMA application_id = {}; PRAGMA user_version = {}",
                                 kApplicationId, migrations.size()));
  transaction.commit();
}

}  // namespace sonde

"""From files to an `Experiment`: TOML, tables, vendors' exports, logs and curves."""

"""From files to an `Experiment`: TOML, tables, vendors' exports, logs, curves, pictures, videos and drawings."""

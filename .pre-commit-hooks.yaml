- id: edsmith-check
  name: edsmith check
  description: Validates CANopen device descriptions.
  # Files that change in one commit are not therefore one network.
  entry: edsmith check --unrelated
  # pre-commit's `rust` would ignore Cargo.lock; the wheel's build keeps to it.
  language: python
  files: (?i)\.(eds|dcf|xdd|xdc|toml)$
  # One call, with one summary: starting more of them takes longer than checking.
  require_serial: true

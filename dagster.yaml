# For `dagster dev -w workspace.yaml` in this folder. `vixhouse ui` keeps its settings in the home folder.
telemetry:
  enabled: false
nux:
  enabled: false
run_queue:
  max_concurrent_runs: -1

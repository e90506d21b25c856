artifact_location: file:///tmp/wt/versions/mlruns/0
creation_time: 1798916807926
experiment_id: '0'
last_update_time: 1798916807926
lifecycle_stage: active
name: Default

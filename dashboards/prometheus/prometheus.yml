global:
  scrape_interval: 5s
  evaluation_interval: 15s

rule_files:
  - alerts.yml
  - bridge_alerts.yml

scrape_configs:
  # The alerts expect this job name. List every worker: each has only its own partitions.
  - job_name: rangecast
    static_configs:
      - targets: [worker-1:8040, worker-2:8040]

  # Leave this out if you run no MQTT bridge. Outside the image, a bridge's port is 8050.
  - job_name: rangecast-bridge
    static_configs:
      - targets: [bridge:8040]

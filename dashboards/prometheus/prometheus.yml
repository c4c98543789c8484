global:
  scrape_interval: 5s
  evaluation_interval: 15s

rule_files:
  - alerts.yml

scrape_configs:
  # The alerts expect this job name. List every worker: each has only its own partitions.
  - job_name: rangecast
    static_configs:
      - targets: [worker-1:8040, worker-2:8040]

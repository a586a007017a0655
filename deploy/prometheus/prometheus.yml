global:
  scrape_interval: 15s
  evaluation_interval: 30s

rule_files:
  - alerts.yml

scrape_configs:
  # List every daemon, a standby too. The alerts and the dashboard rely on the job's name.
  - job_name: binmate
    static_configs:
      - targets: ["binmate:8080"]

global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - alerts.yml

scrape_configs:
  # The dashboards and alerts need this job name, and tell plants apart by the label `plant`.
  - job_name: millwise
    authorization:
      credentials_file: /run/secrets/prometheus-token
    static_configs:
      - targets: ["millwise:8080"]
        labels:
          plant: works

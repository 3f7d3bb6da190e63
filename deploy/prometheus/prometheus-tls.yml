# compose.tls.yaml puts this in the place of prometheus.yml.
global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - alerts.yml

scrape_configs:
  - job_name: millwise
    scheme: https
    tls_config:
      server_name: millwise
      ca_file: /run/secrets/ca.crt
      cert_file: /run/secrets/prometheus.crt
      key_file: /run/secrets/prometheus.key
    authorization:
      credentials_file: /run/secrets/prometheus-token
    static_configs:
      - targets: ["millwise:8080"]
        labels:
          plant: works

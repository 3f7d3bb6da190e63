apiVersion: 1
providers:
  - name: Millwise
    folder: Millwise
    type: file
    options:
      path: /etc/grafana/dashboards

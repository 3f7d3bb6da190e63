# The dashboards, for a Grafana whose sidecar collects ConfigMaps with this label.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
configMapGenerator:
  - name: millwise-dashboards
    files:
      - dashboards/millwise-plant.json
      - dashboards/millwise-service.json
    options:
      disableNameSuffixHash: true
      labels:
        grafana_dashboard: "1"

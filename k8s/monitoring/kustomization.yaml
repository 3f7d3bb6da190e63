apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - service-monitor.yaml
  - alerts.yaml
  - ../../deploy/grafana

# kube-prometheus-stack reads only the monitors and rules that bear the name of its Helm release.
labels:
  - pairs: {release: kube-prometheus-stack}

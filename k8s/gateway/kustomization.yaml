# One plant's gateway. A folder under plants/ gives it a name, its files and its secrets.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - deployment.yaml
  - service.yaml
labels:
  - includeSelectors: true
    pairs:
      app.kubernetes.io/part-of: millwise
      app.kubernetes.io/component: gateway

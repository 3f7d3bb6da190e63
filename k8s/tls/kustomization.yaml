# Encrypts both ports, and all traffic of Ray and the agents. See docs/deployment.md.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component

# `deploy/make-certificates.sh k8s/tls/secrets HOST...` writes the files, which git ignores.
secretGenerator:
  # A change to it restarts the gateways, which read their certificate only at the start.
  - name: millwise-tls
    files: [secrets/service.crt, secrets/service.key, secrets/ca.crt]
  - name: millwise-prometheus-tls
    files: [secrets/prometheus.crt, secrets/prometheus.key, secrets/ca.crt]
    options: {disableNameSuffixHash: true}
  - name: millwise-ray-ca
    files: [secrets/ray-ca.crt, secrets/ray-ca.key]
    options: {disableNameSuffixHash: true}

patches:
  - path: gateway.yaml
    target: {kind: Deployment, labelSelector: app.kubernetes.io/component=gateway}
  - path: ray.yaml
    target: {kind: RayCluster}
  - target: {kind: Service, labelSelector: app.kubernetes.io/component=gateway}
    patch: |
      apiVersion: v1
      kind: Service
      metadata: {name: gateway}
      spec:
        ports:
          - {port: 50051, appProtocol: https}
          - {port: 8080, appProtocol: https}
  - target: {kind: ServiceMonitor}
    patch: |
      - {op: add, path: /spec/endpoints/0/scheme, value: https}
      - op: add
        path: /spec/endpoints/0/tlsConfig
        value:
          serverName: millwise # Prometheus calls a pod's address, which the certificate cannot name
          ca: {secret: {name: millwise-prometheus-tls, key: ca.crt}}
          cert: {secret: {name: millwise-prometheus-tls, key: prometheus.crt}}
          keySecret: {name: millwise-prometheus-tls, key: prometheus.key}

# After `tls`: callers must show a certificate from its authority, as well as their token.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
patches:
  - target: {kind: Deployment, labelSelector: app.kubernetes.io/component=gateway}
    patch: |
      - op: add
        path: /spec/template/spec/containers/0/env/-
        value: {name: MILLWISE_TLS_CLIENT_CA, value: /tls/ca.crt}

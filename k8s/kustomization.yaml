# A Ray cluster, one plant and their monitoring. See docs/deployment.md.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: millwise

resources:
  - namespace.yaml
  - network-policies.yaml
  - ray
  - plants/works
  - monitoring # needs the Prometheus operator

components: []
# components: [tls]
# components: [tls, client-certificates]

images:
  - name: millwise
    newName: millwise # your registry's name for it
    newTag: 0.1.0

# `deploy/make-secrets.sh k8s/secrets` writes the files, which git ignores.
secretGenerator:
  - name: millwise-ray
    files: [auth_token=secrets/ray-token]
    options: {disableNameSuffixHash: true}
  - name: millwise-prometheus
    files: [token=secrets/prometheus-token]
    options: {disableNameSuffixHash: true}
  # One for each plant. A change to it restarts that plant's gateway.
  - name: works-secrets
    files: [secrets/tokens, secrets/database-url]

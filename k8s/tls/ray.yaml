# Nodes and agents call each other by address, so each pod signs a certificate for its own when it starts.
# Only that first container sees the authority's key. KubeRay's wait-gcs-ready follows it, with Ray's variables.
- op: add
  path: /spec/workerGroupSpecs/0/template/spec/initContainers
  value:
    - name: certificate
      image: millwise
      command: [sign-certificate.sh, /ray-ca/ray-ca, /node/node, $(POD_IP), 127.0.0.1, localhost]
      env:
        - {name: POD_IP, valueFrom: {fieldRef: {fieldPath: status.podIP}}}
      resources:
        requests: {cpu: 100m, memory: 64Mi}
        limits: {memory: 64Mi}
      securityContext:
        allowPrivilegeEscalation: false
        readOnlyRootFilesystem: true
        capabilities: {drop: [ALL]}
      volumeMounts:
        - {name: ray-ca, mountPath: /ray-ca, readOnly: true}
        - {name: node, mountPath: /node}
- op: copy
  from: /spec/workerGroupSpecs/0/template/spec/initContainers
  path: /spec/headGroupSpec/template/spec/initContainers
# The head is also called by the names of its Service. KubeRay sets FQ_RAY_IP to the long one.
- op: add
  path: /spec/headGroupSpec/template/spec/initContainers/0/args
  value: [millwise-ray-head-svc, $(FQ_RAY_IP)]

- op: add
  path: /spec/workerGroupSpecs/0/template/spec/containers/0/env
  value: &variables
    - {name: RAY_USE_TLS, value: "1"}
    - {name: RAY_TLS_SERVER_CERT, value: /node/node.crt}
    - {name: RAY_TLS_SERVER_KEY, value: /node/node.key}
    - {name: RAY_TLS_CA_CERT, value: /ray-trust/ray-ca.crt}
- op: add
  path: /spec/workerGroupSpecs/0/template/spec/containers/0/volumeMounts/-
  value: &node-mount {name: node, mountPath: /node, readOnly: true}
- op: add
  path: /spec/workerGroupSpecs/0/template/spec/containers/0/volumeMounts/-
  value: &trust-mount {name: ray-trust, mountPath: /ray-trust, readOnly: true}
- op: add
  path: /spec/workerGroupSpecs/0/template/spec/volumes/-
  value: &node {name: node, emptyDir: {medium: Memory}}
- op: add
  path: /spec/workerGroupSpecs/0/template/spec/volumes/-
  value: &authority {name: ray-ca, secret: {secretName: millwise-ray-ca}}
- op: add
  path: /spec/workerGroupSpecs/0/template/spec/volumes/-
  value: &trust
    name: ray-trust
    secret: {secretName: millwise-ray-ca, items: [{key: ray-ca.crt, path: ray-ca.crt}]}

- {op: add, path: /spec/headGroupSpec/template/spec/containers/0/env, value: *variables}
- {op: add, path: /spec/headGroupSpec/template/spec/containers/0/volumeMounts/-, value: *node-mount}
- {op: add, path: /spec/headGroupSpec/template/spec/containers/0/volumeMounts/-, value: *trust-mount}
- {op: add, path: /spec/headGroupSpec/template/spec/volumes/-, value: *node}
- {op: add, path: /spec/headGroupSpec/template/spec/volumes/-, value: *authority}
- {op: add, path: /spec/headGroupSpec/template/spec/volumes/-, value: *trust}

apiVersion: apps/v1
kind: Deployment
metadata:
  name: gateway
spec:
  template:
    spec:
      # A gateway is a Ray node too: see ray.yaml.
      initContainers:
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
      containers:
        - name: gateway
          env:
            - {name: MILLWISE_TLS_CERT, value: /tls/service.crt}
            - {name: MILLWISE_TLS_KEY, value: /tls/service.key}
            - {name: RAY_USE_TLS, value: "1"}
            - {name: RAY_TLS_SERVER_CERT, value: /node/node.crt}
            - {name: RAY_TLS_SERVER_KEY, value: /node/node.key}
            - {name: RAY_TLS_CA_CERT, value: /ray-trust/ray-ca.crt}
          # The kubelet neither checks the certificate nor shows one, and the probes' routes ask for none.
          startupProbe: {httpGet: {scheme: HTTPS}}
          readinessProbe: {httpGet: {scheme: HTTPS}}
          livenessProbe: {httpGet: {scheme: HTTPS}}
          volumeMounts:
            - {name: tls, mountPath: /tls, readOnly: true}
            - {name: node, mountPath: /node, readOnly: true}
            - {name: ray-trust, mountPath: /ray-trust, readOnly: true}
      volumes:
        - {name: tls, secret: {secretName: millwise-tls, defaultMode: 0440}}
        - {name: node, emptyDir: {medium: Memory}}
        - {name: ray-ca, secret: {secretName: millwise-ray-ca}}
        - {name: ray-trust, secret: {secretName: millwise-ray-ca, items: [{key: ray-ca.crt, path: ray-ca.crt}]}}

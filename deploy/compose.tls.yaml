# On top of compose.yaml: encrypts both ports. `deploy/make-certificates.sh deploy/secrets` writes the files.
services:
  millwise:
    environment:
      MILLWISE_TLS_CERT: /run/secrets/service.crt
      MILLWISE_TLS_KEY: /run/secrets/service.key
    secrets: [service.crt, service.key]
    healthcheck:
      # Like a kubelet, it does not check the certificate, which need not name loopback.
      test: >-
        python -c "import ssl, urllib.request as web;
        web.urlopen('https://127.0.0.1:8080/readyz', context=ssl._create_unverified_context())"

  prometheus:
    secrets: [ca.crt, prometheus.crt, prometheus.key]
    volumes: ["./prometheus/prometheus-tls.yml:/etc/prometheus/prometheus.yml:ro"]

secrets:
  ca.crt: {file: secrets/ca.crt}
  prometheus.crt: {file: secrets/prometheus.crt}
  prometheus.key: {file: secrets/prometheus.key}
  service.crt: {file: secrets/service.crt}
  service.key: {file: secrets/service.key}

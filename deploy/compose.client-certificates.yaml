# On top of compose.tls.yaml: callers must show a certificate from the authority, as well as their token.
services:
  millwise:
    environment:
      MILLWISE_TLS_CLIENT_CA: /run/secrets/ca.crt
    secrets: [ca.crt]

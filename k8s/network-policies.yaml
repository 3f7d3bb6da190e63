# Ray's nodes and the agents choose their own ports, so Millwise's pods are open to each other.
# They reach nothing else but DNS, and nothing else reaches them.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: millwise
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/part-of: millwise}
  policyTypes: [Ingress, Egress]
  ingress:
    - from:
        - podSelector:
            matchLabels: {app.kubernetes.io/part-of: millwise}
  egress:
    - to:
        - podSelector:
            matchLabels: {app.kubernetes.io/part-of: millwise}
    - to:
        - namespaceSelector:
            matchLabels: {kubernetes.io/metadata.name: kube-system}
      ports:
        - {port: 53, protocol: UDP}
        - {port: 53, protocol: TCP}
---
# Gateways also take calls from the namespaces labelled for it, and reach PostgreSQL.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: millwise-gateways
spec:
  podSelector:
    matchLabels:
      app.kubernetes.io/part-of: millwise
      app.kubernetes.io/component: gateway
  policyTypes: [Ingress, Egress]
  ingress:
    - from:
        - namespaceSelector:
            matchLabels: {millwise-access: "true"}
      ports:
        - {port: 50051, protocol: TCP}
        - {port: 8080, protocol: TCP}
  egress:
    - ports: # add `to` with your database's address
        - {port: 5432, protocol: TCP}

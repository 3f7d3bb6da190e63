apiVersion: v1
kind: Namespace
metadata:
  name: millwise
  labels:
    pod-security.kubernetes.io/enforce: restricted

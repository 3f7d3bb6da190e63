# Scrapes every plant's gateway, with the labels `job` and `plant` that the dashboards and alerts expect.
# A standby is scraped too: the operator's configuration keeps the endpoints that are not ready.
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  name: millwise
spec:
  selector:
    matchLabels:
      app.kubernetes.io/part-of: millwise
      app.kubernetes.io/component: gateway
  jobLabel: app.kubernetes.io/part-of
  targetLabels: [plant]
  endpoints:
    - port: http
      interval: 15s
      relabelings: # the dashboards name a replica by its instance
        - {sourceLabels: [__meta_kubernetes_pod_name], targetLabel: instance}
      authorization:
        credentials: {name: millwise-prometheus, key: token}

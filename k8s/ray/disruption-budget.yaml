# Draining nodes leaves one worker, to which the agents move.
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: millwise-ray-workers
spec:
  minAvailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {app.kubernetes.io/part-of: millwise, app.kubernetes.io/component: ray-worker}

apiVersion: apps/v1
kind: Deployment
metadata:
  name: gateway
spec:
  # One replica is active. The other stands by and is not ready, so the Service sends it no calls. Therefore:
  # - A rolling update would wait for ever for a new pod to be ready while an old one is active.
  # - A rollout never counts as complete. The largest deadline switches off the report that it has failed.
  # - There is no PodDisruptionBudget, which would never let the only ready pod be evicted.
  replicas: 2
  strategy: {type: Recreate}
  progressDeadlineSeconds: 2147483647
  template:
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false # a Service called millwise would set MILLWISE_PORT
      shareProcessNamespace: true # so that the pod's first process reaps what a lost Ray node leaves
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: DoNotSchedule
          nodeTaintsPolicy: Honor # so that both may share the only node that takes pods
          labelSelector:
            matchLabels: {app.kubernetes.io/component: gateway}
      containers:
        - name: gateway
          image: millwise
          args: [serve, --standby]
          env:
            - {name: MILLWISE_PLANT, value: /plant/plant.yaml}
            - {name: MILLWISE_RAY_ADDRESS, value: "millwise-ray-head-svc:6379"}
            - {name: MILLWISE_DATABASE_FILE, value: /secrets/database-url}
            - {name: MILLWISE_TOKENS_FILE, value: /secrets/tokens}
            - {name: RAY_AUTH_MODE, value: token}
            - name: RAY_AUTH_TOKEN
              valueFrom:
                secretKeyRef: {name: millwise-ray, key: auth_token}
          ports:
            - {name: grpc, containerPort: 50051}
            - {name: http, containerPort: 8080}
          startupProbe: {httpGet: {path: /healthz, port: http}, periodSeconds: 2, failureThreshold: 60}
          # Ready means active, with a plan. Without Ray it stays ready, and goes on storing events.
          # Calls reach the replica that has taken over only after its next probe, hence the short period.
          readinessProbe: {httpGet: {path: /readyz, port: http}, periodSeconds: 1, timeoutSeconds: 3}
          livenessProbe: {httpGet: {path: /healthz, port: http}, timeoutSeconds: 10, failureThreshold: 6}
          resources:
            requests: {cpu: "1", memory: 1536Mi}
            limits: {memory: 1536Mi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: plant, mountPath: /plant, readOnly: true}
            - {name: secrets, mountPath: /secrets, readOnly: true}
            - {name: tmp, mountPath: /tmp}
            - {name: shm, mountPath: /dev/shm}
      volumes:
        - {name: plant, configMap: {name: plant}}
        - {name: secrets, secret: {secretName: secrets, defaultMode: 0440}}
        - {name: tmp, emptyDir: {}}
        - {name: shm, emptyDir: {medium: Memory, sizeLimit: 256Mi}}

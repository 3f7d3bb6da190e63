# The agents of every plant run on these workers. It holds no state, so the head needs no Redis.
apiVersion: ray.io/v1
kind: RayCluster
metadata:
  name: millwise-ray
spec:
  rayVersion: 2.61.0
  # Otherwise a new image would reach the gateways and leave Ray's pods as they are. It needs KubeRay 1.6.
  upgradeStrategy: {type: Recreate}
  authOptions:
    mode: token
    secretName: millwise-ray
  headGroupSpec:
    rayStartParams:
      num-cpus: "0" # keeps agents off the head
      include-dashboard: "false"
      disable-usage-stats: "true"
      object-store-memory: "100000000"
    template:
      metadata:
        labels: {app.kubernetes.io/part-of: millwise, app.kubernetes.io/component: ray-head}
      spec:
        automountServiceAccountToken: false
        enableServiceLinks: false
        securityContext:
          runAsNonRoot: true
          runAsUser: 10001
          runAsGroup: 10001
          seccompProfile: {type: RuntimeDefault}
        containers:
          - name: ray
            image: millwise
            ports:
              - {name: gcs-server, containerPort: 6379}
            # KubeRay's own probes need Ray's dashboard, which the image does not have.
            startupProbe: {tcpSocket: {port: 6379}, periodSeconds: 2, failureThreshold: 60}
            readinessProbe: {tcpSocket: {port: 6379}, periodSeconds: 5}
            livenessProbe: {tcpSocket: {port: 6379}, periodSeconds: 10, timeoutSeconds: 5}
            resources:
              requests: {cpu: 250m, memory: 1Gi}
              limits: {cpu: "1", memory: 1Gi}
            securityContext:
              allowPrivilegeEscalation: false
              readOnlyRootFilesystem: true
              capabilities: {drop: [ALL]}
            volumeMounts:
              - {name: tmp, mountPath: /tmp}
        volumes:
          - {name: tmp, emptyDir: {}}
  workerGroupSpecs:
    - groupName: agents
      replicas: 2
      minReplicas: 2
      maxReplicas: 8
      rayStartParams:
        node-manager-port: "6380"
        object-store-memory: "200000000"
      template:
        metadata:
          labels: {app.kubernetes.io/part-of: millwise, app.kubernetes.io/component: ray-worker}
        spec:
          automountServiceAccountToken: false
          enableServiceLinks: false
          securityContext:
            runAsNonRoot: true
            runAsUser: 10001
            runAsGroup: 10001
            seccompProfile: {type: RuntimeDefault}
          topologySpreadConstraints:
            - maxSkew: 1
              topologyKey: kubernetes.io/hostname
              whenUnsatisfiable: ScheduleAnyway
              labelSelector:
                matchLabels: {app.kubernetes.io/component: ray-worker}
          containers:
            - name: ray
              image: millwise
              startupProbe: {tcpSocket: {port: 6380}, periodSeconds: 2, failureThreshold: 60}
              readinessProbe: {tcpSocket: {port: 6380}, periodSeconds: 5}
              livenessProbe: {tcpSocket: {port: 6380}, periodSeconds: 5, timeoutSeconds: 5}
              resources: # each can hold the agents of both replicas of a plant, for when the other is lost
                requests: {cpu: "2", memory: 5Gi}
                limits: {cpu: "2", memory: 5Gi}
              securityContext:
                allowPrivilegeEscalation: false
                readOnlyRootFilesystem: true
                capabilities: {drop: [ALL]}
              volumeMounts:
                - {name: tmp, mountPath: /tmp}
          volumes:
            - {name: tmp, emptyDir: {}}

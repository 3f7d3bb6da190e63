# Our own schema of the RayCluster fields that k8s/ray uses, after the API reference of KubeRay 1.6.2.
# It allows no other field, since Kubernetes drops a misspelt one in silence. Pod templates are checked as pods.
type: object
additionalProperties: false
required: [apiVersion, kind, metadata, spec]
properties:
  apiVersion: {const: ray.io/v1}
  kind: {const: RayCluster}
  metadata: {type: object, required: [name]}
  spec:
    type: object
    additionalProperties: false
    required: [headGroupSpec]
    properties:
      rayVersion: {type: string}
      upgradeStrategy:
        type: object
        additionalProperties: false
        properties:
          type: {enum: [Recreate, None]}
      authOptions:
        type: object
        additionalProperties: false
        properties:
          mode: {enum: [disabled, token]}
          secretName: {type: string}
      headGroupSpec:
        type: object
        additionalProperties: false
        required: [template]
        properties:
          rayStartParams: {$ref: "#/definitions/texts"}
          template: {type: object}
      workerGroupSpecs:
        type: array
        items:
          type: object
          additionalProperties: false
          required: [groupName, minReplicas, maxReplicas, template]
          properties:
            groupName: {type: string}
            replicas: {type: integer}
            minReplicas: {type: integer}
            maxReplicas: {type: integer}
            rayStartParams: {$ref: "#/definitions/texts"}
            template: {type: object}
definitions:
  texts: {type: object, additionalProperties: {type: string}}

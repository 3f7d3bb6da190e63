# For another plant, copy this folder, replace `works` in it, and add it and its secret to ../../kustomization.yaml.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namePrefix: works-
resources:
  - ../../gateway
labels:
  - includeSelectors: true
    pairs: {plant: works}

# The plant file, and every table that it names. A change to them restarts the gateways, which carry the plan over.
configMapGenerator:
  - name: plant
    files: [plant.yaml, changeovers.csv]

patches:
  - patch: |
      apiVersion: apps/v1
      kind: Deployment
      metadata: {name: gateway}
      spec:
        template:
          spec:
            volumes:
              - {name: secrets, secret: {secretName: works-secrets}}

# The store and users' files on one volume that every node mounts.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: geoshard
resources:
  - ../../base
  - claim.yaml
configMapGenerator:
  - name: geoshard-settings
    behavior: merge
    literals:
      - GEOSHARD_STORE=/store
      - GEOSHARD_FILE_ROOT=/files
patches:
  - path: pod.yaml
    target:
      kind: StatefulSet|Deployment

# Everything but a store, which an overlay adds.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: geoshard
labels:
  - pairs:
      app.kubernetes.io/name: geoshard
    includeTemplates: true
resources:
  - driver.yaml
  - service.yaml
  - executor.yaml
  - autoscaler.yaml
  - disruption-budget.yaml
  - network-policy.yaml
configMapGenerator:
  - name: geoshard-settings
    literals:
      - GEOSHARD_HOST=0.0.0.0
      - GEOSHARD_PORT=7400
      - GEOSHARD_HTTP_PORT=7401
      # Kubernetes' gRPC probes speak plain text, so they have a port that TLS leaves alone.
      - GEOSHARD_HEALTH_PORT=7402
      # The driver's pod adds the Service's names in its namespace.
      - GEOSHARD_HTTP_HOSTS=geoshard
      - GEOSHARD_DRIVER=geoshard:7400
      - GEOSHARD_DRAIN_TIMEOUT=120
      - GEOSHARD_SCRATCH=/scratch
patches:
  - path: pod.yaml
    target:
      kind: StatefulSet|Deployment
